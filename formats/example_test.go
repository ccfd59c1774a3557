package formats_test

import (
	"context"
	"fmt"
	"log"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/splat"
)

func ExampleSink() {
	scene := splat.New(1, 0)
	scene.Rotation[0], scene.Alpha[0] = 1, 1

	var last string
	var sink formats.Sink = func(file formats.File) error {
		last = file.Name // a real sink writes file.Data under this name
		return nil
	}
	if _, err := lod.Write(context.Background(), scene.Stream(), sink, lod.Options{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(last)
	// Output: lod-meta.json
}
