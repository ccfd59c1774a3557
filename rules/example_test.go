package rules_test

import (
	"fmt"
	"log"

	"github.com/splatbuild/splatbuild/rules"
)

func Example() {
	config, err := rules.Parse("splatbuild.toml", []byte(`
[[rule]]
sources = ["assets/**/*.ply"]
outputs = ["sog", "spz"]

[[rule]]
sources = ["assets/props/*.ply"]
variant = "mobile"
outputs = ["sog"]
sh_bands = 0
`))
	if err != nil {
		log.Fatal(err)
	}
	targets, err := config.Resolve("assets/props/chair.ply", rules.Facts{})
	if err != nil {
		log.Fatal(err)
	}
	for _, t := range targets {
		fmt.Println(t.Stem, t.Settings.Outputs, t.Settings.Scene.SHBands)
	}
	// Output:
	// props/chair [sog spz] 3
	// props/chair.mobile [sog] 0
}

func ExampleError() {
	_, err := rules.Parse("splatbuild.toml", []byte(`[[rule]]
sources = ["*.ply"]
voxel = { sise = 0.1 }
`))
	fmt.Println(err)
	// Output:
	// splatbuild.toml:3: unknown key "voxel.sise"
	//     3 | voxel = { sise = 0.1 }
	//       |           ^
	//   hint: did you mean voxel.size?
}
