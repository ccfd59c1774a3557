package ply_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/splat"
)

func Example() {
	ctx := context.Background()
	scene := splat.New(2, 0)
	copy(scene.Position, []float32{1, 2, 3})
	scene.Rotation[0] = 1 // the second splat has no rotation, which makes it invalid

	var file bytes.Buffer
	if err := ply.Write(ctx, &file, scene); err != nil {
		log.Fatal(err)
	}
	reader, err := ply.NewReader(&file, int64(file.Len()), ply.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if scene, err = splat.ReadAll(ctx, reader); err != nil {
		log.Fatal(err)
	}
	fmt.Println(scene.Position, reader.Invalid())
	// Output: [1 2 3] 1
}
