package pipeline

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/splatbuild/splatbuild/formats/glb"
	"github.com/splatbuild/splatbuild/formats/lod"
	"github.com/splatbuild/splatbuild/formats/ply"
	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/formats/spz"
	"github.com/splatbuild/splatbuild/formats/voxel"
	"github.com/splatbuild/splatbuild/internal/mesh"
	"github.com/splatbuild/splatbuild/internal/render"
	"github.com/splatbuild/splatbuild/internal/simplify"
	"github.com/splatbuild/splatbuild/internal/voxelize"
)

// Version goes up when reading, transforming or filtering gives other values, or Facts change.
const Version = 1

// Ingredient is a setting or an encoder's version that a step's result depends on.
type Ingredient struct{ Label, Value string }

// Ingredients lists what the files of Encode depend on, apart from the content
// of the source and its companions. A setting that cannot change them is left out.
func (o Output) Ingredients() []Ingredient {
	s := o.Settings
	list := []Ingredient{{"format", o.Format}, version("pipeline", Version)}
	if o.colourBlind() {
		list = append(list, fields("", s.Scene, "sh_bands", "antialias")...)
	} else {
		list = append(list, fields("", s.Scene)...)
	}
	if s.Scene.MaxSplats > 0 || o.Format == LOD {
		list = append(list, version("simplifier", simplify.Version))
	}
	if s.Scene.RemoveFloaters != nil || s.Scene.KeepCluster != nil || o.Format == Voxel {
		list = append(list, version("voxelizer", voxelize.Version))
	}
	switch o.Format {
	case PLY:
		list = append(list, version("PLY", ply.Version))
	case SPZ:
		list = append(append(list, version("SPZ", spz.Version)), fields("spz.", s.SPZ)...)
	case SOG:
		list = append(append(list, version("SOG", sog.Version)), fields("sog.", s.SOG)...)
	case LOD:
		list = append(list, version("SOG", sog.Version), version("LOD", lod.Version))
		list = slices.Concat(list, fields("sog.", s.SOG, "bundle"), fields("lod.", s.LOD, "environment", "level_sources"))
	case Voxel:
		list = append(append(list, version("octree", voxel.Version)), fields("voxel.", s.Voxel, "mesh", "max_triangles")...)
	}
	return list
}

// MeshIngredients lists what the file of Mesh depends on, apart from the voxels.
func (o Output) MeshIngredients() []Ingredient {
	if o.Format != Voxel {
		return nil
	}
	return []Ingredient{
		version("mesher", mesh.Version), version("GLB", glb.Version),
		{"voxel.mesh", strconv.Quote(o.Settings.Voxel.Mesh)},
		{"voxel.max_triangles", strconv.Itoa(o.Settings.Voxel.MaxTriangles)},
	}
}

// PSNRIngredients lists what PSNR depends on, apart from Ingredients and the files.
func (o Output) PSNRIngredients() []Ingredient {
	if !o.Scored() {
		return nil
	}
	return []Ingredient{version("renderer", render.Version)}
}

// BudgetIngredients lists what decides whether the output is good enough.
func (o Output) BudgetIngredients() []Ingredient {
	unset := func(limit Ingredient) bool { return limit.Value == "0" }
	return slices.DeleteFunc(fields("budget.", o.Settings.Budget), unset)
}

// CompanionLabel names the setting that asks for the i-th of Companions.
func (o Output) CompanionLabel(i int) string {
	if i < len(o.Settings.LOD.LevelSources) {
		return fmt.Sprintf("lod.level_sources[%d]", i)
	}
	return "lod.environment"
}

func version(of string, number int) Ingredient { //nolint:unparam // the versions are equal only by chance
	return Ingredient{of + " version", strconv.Itoa(number)}
}

// fields lists a settings struct by its keys. A key added later is in every
// recipe without anyone remembering it.
func fields(prefix string, settings any, except ...string) (list []Ingredient) {
	var values map[string]json.RawMessage
	text, err := json.Marshal(settings)
	if err == nil {
		err = json.Unmarshal(text, &values)
	}
	if err != nil {
		panic(err) // rules lets only finite numbers through
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if value := string(values[key]); !slices.Contains(except, key) && value != "null" {
			list = append(list, Ingredient{prefix + key, value})
		}
	}
	return list
}
