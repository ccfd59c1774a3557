package sog_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/splat"
)

func Example() {
	ctx := context.Background()
	scene := splat.New(1, 0)
	copy(scene.Position, []float32{1, 2, 3})
	scene.Rotation[0], scene.Alpha[0] = 1, 0.8

	result, err := sog.Encode(ctx, scene, sog.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var file bytes.Buffer
	if err := sog.Bundle(&file, result.Files); err != nil {
		log.Fatal(err)
	}

	// For loose files, pass os.DirFS of their folder instead.
	files, err := sog.OpenBundle(bytes.NewReader(file.Bytes()), int64(file.Len()))
	if err != nil {
		log.Fatal(err)
	}
	decoded, err := sog.Read(ctx, files, sog.MetaName)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(decoded.Position, decoded.Alpha)
	// Output: [1 2 3] [0.8]
}
