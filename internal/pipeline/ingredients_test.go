package pipeline

import (
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/rules"
)

func TestEachKeyReachesOnlyTheOutputsThatDependOnIt(t *testing.T) {
	const all = "spz ply sog voxel lod"
	for assignment, want := range map[string]string{
		"origin=[1,2,3]": all, "scale=2": all, "rotate=[0,90,0]": all, "translate=[1,0,0]": all,
		"crop_box=[0,0,0,1,1,1]": all, "crop_sphere=[0,0,0,1]": all, "min_opacity=0.1": all,
		"remove_floaters=true": all, "keep_cluster=true": all, "max_splats=10": all, "source_frame=rub": all, "max_invalid=0.1": all,
		"sh_bands=1": "spz ply sog lod", "antialias=true": "spz ply sog lod",
		"sog.palette=256": "sog lod", "sog.bundle=false": "sog",
		"lod.levels=2": "lod", "lod.ratio=0.3": "lod", "lod.chunk_splats=5000": "lod", "lod.environment=30": "lod",
		"spz.version=2": "spz", "spz.frame=ply": "spz",
		"voxel.size=0.1": "voxel", "voxel.opacity=0.2": "voxel", "voxel.preset=indoor": "voxel", "voxel.seed=[0,1,0]": "voxel",
		"voxel.exterior_fill=true": "voxel", "voxel.floor_fill=false": "voxel", "voxel.carve=true": "voxel",
		"voxel.mesh=faces": "", "voxel.max_triangles=500": "", "budget.max_size=1MB": "",
	} {
		before, after := rules.Defaults(), rules.Defaults()
		if err := after.Set(assignment); err != nil {
			t.Fatal(err)
		}
		reached := slices.DeleteFunc(slices.Clone(Formats), func(format string) bool {
			return slices.Equal(Output{format, &before}.Ingredients(), Output{format, &after}.Ingredients())
		})
		if got := strings.Join(reached, " "); got != want {
			t.Errorf("%s changes the key of %q, want %q", assignment, got, want)
		}
	}
}
