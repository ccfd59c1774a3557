package cachedb_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/splatbuild/splatbuild/cachedb"
)

func Example() {
	dir, _ := os.MkdirTemp("", "cache")
	defer os.RemoveAll(dir)
	cache := cachedb.New(dir, cachedb.Options{MaxSize: 1 << 30})
	if err := cache.Acquire(context.Background()); err != nil {
		log.Fatal(err)
	}
	defer cache.Release()

	key := cachedb.KeyOf("greeting, in English")
	file, err := cache.StoreBytes("greeting.txt", []byte("hello"))
	if err != nil {
		log.Fatal(err)
	}
	cache.Put(key, cachedb.Entry{Files: []cachedb.File{file}}, cachedb.Local)

	entry, found := cache.Get(context.Background(), key, cachedb.Local)
	data, err := cache.ReadFile(entry.Files[0])
	fmt.Println(found, string(data), err)
	// Output: true hello <nil>
}
