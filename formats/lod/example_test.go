package lod_test

import (
	"context"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/splat"
)

func Example() {
	ctx := context.Background()
	scene := splat.New(1000, 0) // a row of splats
	for i := range scene.Len() {
		scene.Position[3*i], scene.Rotation[4*i], scene.Alpha[i] = float32(i), 1, 1
	}

	folder := fstest.MapFS{}
	save := func(f formats.File) error {
		folder[f.Name] = &fstest.MapFile{Data: append([]byte(nil), f.Data...)}
		return nil
	}
	if _, err := lod.Write(ctx, scene.Stream(), save, lod.Options{Levels: 4}); err != nil {
		log.Fatal(err)
	}

	reader, err := lod.Open(folder, lod.MetaName)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reader.Counts(), reader.Check(ctx))
	// Output: [1000 500 250 125] <nil>
}
