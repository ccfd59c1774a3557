package e2e

import (
	"encoding/json"
	"testing"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

// The formats' own tests go deeper. This one covers the way through the rules and the cache.
func TestPeerReadsWhatABuildWrites(t *testing.T) {
	t.Parallel()
	score := testkit.Shared(t, "tools/score.py")
	testkit.Peers(t)
	p := newProject(t, allFour+"spz.frame = 'ply'\nscale = 2\nrotate = [10, 20, 30]\ntranslate = [1, 2, 3]\ncrop_sphere = [1, 2, 3, 4]\n")
	p.write("assets/x.ply", encodePLY(testkit.Scene(1, 2000, 2)))
	p.expect(4, 0)
	testkit.SplatTransform(t, p.path("assets/x.ply"), "-s", "2", "-r", "10,20,30", "-t", "1,2,3", "-S", "1,2,3,4", p.path("want.ply"))

	for _, built := range [][]string{{p.path("out/x.sog")}, {p.path("out/x.spz")}, {p.path("out/x.lod/lod-meta.json"), "0"}} {
		var got struct {
			Count, Position, Alpha, DC, SH float64
			SourceCount                    float64 `json:"source_count"`
			LogScale                       float64 `json:"log_scale"`
			Rotation                       float64 `json:"rotation_degrees"`
		}
		p.must(json.Unmarshal(testkit.Run(t, "/usr/bin/python3", append([]string{score, "error", p.path("want.ply")}, built...)...), &got))
		if got.Count == 0 || got.Count != got.SourceCount || got.Position > 0.001 || got.Alpha > 0.003 || got.DC > 0.01 || got.SH > 0.05 || got.LogScale > 0.03 || got.Rotation > 1 {
			t.Errorf("%s: errors %+v", built[0], got)
		}
	}
}
