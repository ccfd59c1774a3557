package watcher_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/splatbuild/splatbuild/watcher"
)

func Example() {
	dir, err := os.MkdirTemp("", "watcher")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	w, err := watcher.New(watcher.Options{
		Roots: []string{dir},
		Match: func(file string) bool { return filepath.Ext(file) == ".ply" },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer w.Close()

	for _, name := range []string{"notes.txt", "scene.ply"} {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o666); err != nil {
			log.Fatal(err)
		}
	}
	for _, path := range (<-w.Batches()).Paths {
		fmt.Println(filepath.Base(path))
	}
	// Output: scene.ply
}
