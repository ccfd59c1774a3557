package spz_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/splat"
)

func Example() {
	ctx := context.Background()
	scene := splat.New(1, 0)
	copy(scene.Position, []float32{1, 2, 3})
	scene.Rotation[0], scene.Alpha[0] = 1, 1

	var file bytes.Buffer
	if _, err := spz.Write(ctx, &file, scene, spz.Options{Version: 3, Frame: splat.FrameRUB}); err != nil {
		log.Fatal(err)
	}
	back, _, err := spz.Read(ctx, &file, splat.FrameRUB)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(back.Position, back.Alpha)
	// Output: [1 2 3] [1]
}
