package voxel_test

import (
	"fmt"
	"log"

	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/splat"
)

func Example() {
	// One solid block, a metre on each side, in the corner of a grid of eight.
	grid := voxel.Grid{Size: 0.25, Blocks: [3]int{2, 2, 2}}
	tree, err := voxel.New(grid, splat.Box{}, []voxel.Leaf{{Mask: voxel.Full}})
	if err != nil {
		log.Fatal(err)
	}
	header, body, err := tree.Encode() // scene.voxel.json and scene.voxel.bin
	if err != nil {
		log.Fatal(err)
	}

	if tree, err = voxel.Decode(header, body); err != nil {
		log.Fatal(err)
	}
	fmt.Println(tree.SolidAt([3]float64{0.5, 0.5, 0.5}))
	fmt.Println(tree.Raycast([3]float64{0.5, 5, 0.5}, [3]float64{0, -1, 0}, 100))
	// Output:
	// true
	// {4 [0 1 0]} true
}
