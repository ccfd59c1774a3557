package graph_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/splatbuild/splatbuild/cachedb"
	"github.com/splatbuild/splatbuild/graph"
)

func ExampleRunner_Do() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	ctx, cache := context.Background(), cachedb.New(dir, cachedb.Options{})
	if err := cache.Acquire(ctx); err != nil {
		log.Fatal(err)
	}
	defer cache.Release()

	runner := &graph.Runner{Cache: cache}
	for _, text := range []string{"hello", "hello", "bye"} {
		_, cached, err := runner.Do(ctx, graph.Action{
			Recipe: graph.Recipe("").With("step", "shout").With("text", text),
			Run: func(_ context.Context, files *graph.Files) ([]byte, error) {
				return nil, files.Add("loud.txt", []byte(strings.ToUpper(text)))
			},
		})
		fmt.Println(text, cached, err)
	}
	// Output:
	// hello false <nil>
	// hello true <nil>
	// bye false <nil>
}
