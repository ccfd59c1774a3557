package rules

import (
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const cascade = `[[rule]]
sources = ["assets/**/*.ply"]
exclude = ["**/wip/**"]
outputs = ["sog", "spz", "sog"]
voxel = { size = 0.1, mesh = "none" }

[[rule]]
sources = ["assets/props/*.ply"]
variant = "mobile"
outputs = ["sog"]
sh_bands = 0

[[rule]]
sources = ["assets/levels/**/*.ply"]
when = { min_splats = 2_000_000 }
outputs = ["lod"]
lod = { level_sources = ["{dir}/low/{name}.ply"], environment = "{dir}/../sky.ply" }

[[rule]]
sources = ["assets/props/chair.ply"]
sh_bands = 2
scale = 3
[rule.voxel]
mesh = "faces"

[[rule]]
sources = ["assets/props/*.ply"]
variant = "full"
`

func resolve(t *testing.T, c *Config, source string, f Facts) []Target {
	t.Helper()
	targets, err := c.Resolve(source, f)
	if err != nil {
		t.Fatal(err)
	}
	return targets
}

func TestCascade(t *testing.T) {
	c := parse(t, cascade)
	plain := Defaults()
	plain.Outputs = []string{"sog", "spz"}
	plain.Scene.SHBands, plain.Scene.Scale, plain.Voxel.Size, plain.Voxel.Mesh = 2, 3, 0.1, "faces"
	mobile := plain
	mobile.Outputs, mobile.Scene.SHBands = []string{"sog"}, 0
	targets := resolve(t, c, "assets/props/chair.ply", Facts{})
	equal(t, "chair", targets, []Target{
		{"", "props/chair", plain, []int{0, 3}},
		{"mobile", "props/chair.mobile", mobile, []int{0, 3, 1}},
		{"full", "props/chair.full", plain, []int{0, 3, 4}},
	})
	explained := c.Explain(targets[1])
	for _, want := range []Value{{"outputs", `["sog"]`, 10}, {"sh_bands", "0", 11}, {"voxel.size", "0.1", 5}, {"voxel.mesh", `"faces"`, 24}, {"spz.frame", `"rub"`, 0}} {
		if !slices.Contains(explained, want) {
			t.Errorf("%v is not in %v", want, explained)
		}
	}

	for _, name := range []string{"a", "b"} { // the first must not leave its name behind
		equal(t, "lod", resolve(t, c, "assets/levels/"+name+".qat.ply", Facts{Splats: 2e6})[0].Settings.LOD,
			LOD{Environment: "assets/sky.ply", LevelSources: []string{"assets/levels/low/" + name + ".ply"}})
	}
	equal(t, "NeedsFacts", []bool{c.NeedsFacts("assets/levels/a.ply"), c.NeedsFacts("assets/a.ply")}, []bool{true, false})

	c = parse(t, rule+"variant = 'only'")
	if targets := resolve(t, c, "assets/a.ply", Facts{}); len(targets) != 1 || targets[0].Stem != "a.only" {
		t.Errorf("a variant alone gave %+v", targets)
	}
}

func TestWhen(t *testing.T) {
	c := parse(t, rule+"when = { min_splats = 10, max_splats = 20, min_size = '1kB', max_size = '1KiB', min_bands = 1, max_bands = 2 }")
	for f, want := range map[Facts]int{
		{10, 1000, 1}: 1, {20, 1024, 2}: 1,
		{9, 1000, 1}: 0, {21, 1000, 1}: 0, {10, 999, 1}: 0, {10, 1025, 1}: 0, {10, 1000, 0}: 0, {10, 1000, 3}: 0,
	} {
		if got := len(resolve(t, c, "assets/a.ply", f)); got != want {
			t.Errorf("%+v gave %d targets", f, got)
		}
	}
}

func TestALaterRuleSwitchesOff(t *testing.T) {
	c := parse(t, rule+`crop_box = [0, 0, 0, 1, 1, 1]
crop_sphere = [0, 0, 0, 1]
min_opacity = 0.1
max_splats = 5
antialias = false
remove_floaters = { size = 2 }
keep_cluster = {}
lod = { environment = 9, level_sources = "a.ply", levels = 2 }
voxel = { carve = { height = 2 }, floor_fill = 1, seed = [1, 2, 3] }
budget = { max_size = 1, min_psnr = 30 }
`+rule+`crop_box = false
crop_sphere = false
min_opacity = false
max_splats = false
antialias = "auto"
remove_floaters = false
keep_cluster = false
lod = { environment = false, level_sources = [], levels = "auto" }
voxel = { carve = "auto", floor_fill = "auto", seed = "auto" }
budget = false
`)
	want := Defaults()
	want.Outputs = []string{"sog"}
	target := resolve(t, c, "assets/a.ply", Facts{})[0]
	equal(t, "settings", target.Settings, want)
	for _, v := range c.Explain(target) {
		if v.Line > 0 && v.Line < c.Rules[1].Line {
			t.Errorf("%v is put down to the first rule", v)
		}
	}
}

func set(t *testing.T, assignments ...string) Settings {
	t.Helper()
	s := Defaults()
	for _, assignment := range assignments {
		if err := s.Set(assignment); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func TestSet(t *testing.T) {
	equal(t, "a bare word", set(t, "spz.frame=ply").SPZ, SPZ{3, "ply"})
	equal(t, "sizes", set(t, "budget.max_size = 4MB", "budget={min_psnr=30}").Budget, Budget{4e6, 30})
	equal(t, "an open box", set(t, "crop_box=[-inf,0,0,1,inf,1]").Scene.CropBox, &[6]float64{-math.MaxFloat64, 0, 0, 1, math.MaxFloat64, 1})
	equal(t, "a whole float", set(t, "max_splats=2e6").Scene.MaxSplats, 2_000_000)
	equal(t, "options add up", set(t, "remove_floaters.size=2", "remove_floaters={opacity=0.5}", "remove_floaters=true").Scene.RemoveFloaters, &Floaters{2, 0.5, 0})
	equal(t, "off forgets", set(t, "voxel.carve.height=2", "voxel.carve=false", "voxel.carve.radius=1").Voxel.Carve, &Carve{Radius: 1})
	equal(t, "off", set(t, "voxel.carve=false").Voxel.Carve, &Carve{Off: true})
	equal(t, "a fill", set(t, "voxel.floor_fill=false").Voxel.FloorFill, &Fill{Off: true})
	equal(t, "a radius replaces a file", set(t, "lod.environment=/scans/sky.ply", "lod.environment=50").LOD, LOD{EnvironmentRadius: 50})
	equal(t, "−0", math.Signbit(set(t, "rotate=[-0.0,0,0]").Scene.Rotate[0]), false)

	original := set(t, "keep_cluster.size=1")
	if copied := original; copied.Set("keep_cluster.size=2") != nil || original.Scene.KeepCluster.Size != 1 {
		t.Error("Set changed the settings that these were copied from")
	}

	for assignment, want := range map[string]string{
		"scale": "key=value", "scale=": "above 0", "spz.fram=ply": "spz.frame?", "rotate=0,90,0": "[0, 90, 0]", "variant=a": FileName,
		"voxel={size=1, mesh='face'}": `"faces"?`, "scale=2\nsh_bands=0": "above 0", "keep_cluster.size=0": "above 0",
	} {
		s := Defaults()
		if err := s.Set(assignment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", assignment, err)
		}
		equal(t, "after "+assignment, s, Defaults())
	}
}

// Two keys that shared a field, or a field that JSON leaves out, would give different settings one cache key.
func TestEveryKeyHasItsOwnPlaceInTheJSON(t *testing.T) {
	for _, k := range settingKeys {
		s := set(t, k.name+"="+k.example)
		again := set(t, k.name+"="+k.load(&s))
		equal(t, k.name+" as Explain prints it", again, s)

		if now := inJSON(t, s, k.name); now == nil || now == 0.0 && k.example != "0" || reflect.DeepEqual(now, inJSON(t, Defaults(), k.name)) {
			t.Errorf("%s = %s leaves %v in the JSON", k.name, k.example, now)
		}
	}
}

func inJSON(t *testing.T, s Settings, name string) any {
	data, err := json.Marshal(s)
	var root map[string]any
	if err != nil || json.Unmarshal(data, &root) != nil {
		t.Fatalf("%s: %s, %v", name, data, err)
	}
	maps.Copy(root, root["scene"].(map[string]any))
	var found any = root
	for part := range strings.SplitSeq(name, ".") {
		table, _ := found.(map[string]any)
		found = table[part]
	}
	return found
}

func BenchmarkResolve(b *testing.B) {
	c := parse(b, cascade)
	for b.Loop() {
		if _, err := c.Resolve("assets/levels/forest/clearing.ply", Facts{}); err != nil {
			b.Fatal(err)
		}
	}
}
