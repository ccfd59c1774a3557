package server

import (
	"bytes"
	"image"
	_ "image/jpeg"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "golang.org/x/image/webp"

	"github.com/splatbuild/splatbuild/internal/event"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

func (f *fixture) picture(query string) image.Image {
	f.t.Helper()
	got := f.get("/api/preview?source=in/a.ply&"+query).must(f.t, 200)
	picture, format, err := image.Decode(bytes.NewReader(got.body))
	if err != nil || got.header.Get("Content-Type") != "image/"+format {
		f.t.Fatal(err, got.header)
	}
	return picture
}

// distance is the mean difference of the green values, out of 255, on a grid.
func distance(a, b image.Image) float64 {
	var sum, count int
	for y := 0; y < a.Bounds().Dy(); y += 4 {
		for x := 0; x < a.Bounds().Dx(); x += 4 {
			_, p, _, _ := a.At(x, y).RGBA()
			_, q, _, _ := b.At(x, y).RGBA()
			sum, count = sum+int(max(p, q)-min(p, q))>>8, count+1
		}
	}
	return float64(sum) / float64(count)
}

func TestPreviewsShareTheCamera(t *testing.T) {
	t.Parallel()
	f := newFixture(t, strings.Replace(spzRules, "'spz'", "'spz', 'sog', 'voxel'", 1)+`rotate = [0, 40, 0]
spz = { frame = 'luf' }
sog = { bundle = false }
voxel = { size = 0.1, mesh = 'none' }
`, "in/a.ply").start("")
	source := f.picture("kind=source&view=1")
	apart := distance(source, f.picture("kind=source&view=2"))
	for _, output := range []string{"a.spz", "a/meta.json"} {
		if d := distance(source, f.picture("kind=output&view=1&output="+output)); d == 0 || d > apart/10 {
			t.Errorf("%s differs from its source by %g; another view by %g", output, d, apart)
		}
	}
	if d := distance(source, f.picture("kind=output&view=1&output=a.voxel.json")); d < apart/10 {
		t.Errorf("the overlay differs from its source by only %g", d)
	}

	for query, status := range map[string]int{
		"source=in/z.ply": 404, "source=splatbuild.toml": 404, "source=in/a.ply&output=z.spz": 404,
		"source=in/a.ply&kind=x": 400, "source=in/a.ply&view=1": 400, "source=in/a.ply&kind=source&view=-1": 400, "source=in/a.ply&view=x": 400,
	} {
		f.get("/api/preview?"+query).must(t, status)
	}
	f.write("in/a.ply", []byte("broken"))
	await[event.Failed](f)
	f.get("/api/preview?source=in/a.ply").must(t, 422)
	f.picture("kind=output&output=a.spz") // the last good build
}

func TestPreviewsWaitForBuildsAndAreCached(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply", "in/b.ply").start("")
	thumbnail := func(name string) <-chan answer {
		return meanwhile(func() answer { return f.get("/api/preview?source=" + name) })
	}
	first := within(t, thumbnail("in/a.ply")).must(t, 200)

	release := f.stall()
	f.write("in/copy.ply", testkit.ReadFile(t, f.path("in/a.ply")))
	await[event.Start](f)
	pending := thumbnail("in/b.ply")
	if got := within(t, thumbnail("in/copy.ply")).must(t, 200); !bytes.Equal(got.body, first.body) {
		t.Error("the same content has another picture")
	}
	stillWaiting(t, pending)
	release()
	if got := within(t, pending).must(t, 200); bytes.Equal(got.body, first.body) {
		t.Error("other content has the same picture")
	}

	damaged := 0
	_ = filepath.WalkDir(f.config().Cache.Dir, func(path string, _ fs.DirEntry, _ error) error {
		if data, _ := os.ReadFile(path); bytes.Equal(data, first.body) && os.Remove(path) == nil {
			testkit.WriteFile(t, path, make([]byte, len(data)))
			damaged++
		}
		return nil
	})
	if got := within(t, thumbnail("in/a.ply")).must(t, 200); damaged != 1 || !bytes.Equal(got.body, first.body) {
		t.Errorf("after damage to %d files, the picture differs", damaged)
	}
}

func TestPreviewSurvivesBuildsThatCancelIt(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules, "in/a.ply", "in/b.ply").start("")
	pending := meanwhile(func() answer { return f.get("/api/preview?source=in/a.ply&kind=source") })
	for range 10 {
		f.build(`{"sources": ["in/b.ply"], "force": true}`)
	}
	within(t, pending).must(t, 200)
}

func TestPreviewKeepsToTheMemoryLimit(t *testing.T) {
	t.Parallel()
	f := newFixture(t, "memory_limit = '16MB'\n"+spzRules, "in/a.ply").start("")
	if got := f.get("/api/preview?source=in/a.ply").must(t, 422); !bytes.Contains(got.body, []byte("memory_limit")) {
		t.Errorf("%s", got.body)
	}
}

func TestDashboardFiles(t *testing.T) {
	t.Parallel()
	f := newFixture(t, spzRules).start("")
	files, _ := dashboard.ReadDir("dashboard")
	paths := []string{"/"}
	for _, file := range files {
		paths = append(paths, dashboardPath+file.Name())
	}
	for _, path := range paths {
		got := f.get(path).must(t, 200)
		if got.header.Get("Content-Type") == "" || !strings.HasPrefix(got.header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s: %v", path, got.header)
		}
		f.get(path, "If-None-Match", got.header.Get("ETag")).must(t, 304)
	}
	f.get("/other").must(t, 404)
}

func TestDashboardInChromium(t *testing.T) {
	t.Parallel()
	testkit.Peers(t)
	chromium := testkit.Program(t, "chromium")
	f := newFixture(t, spzRules, "in/a.ply", "in/b.ply").start("secret")
	f.write("spare.ply", scenePLY(t, 6))
	testkit.Run(t, "node", "testdata/dashboard.mjs", chromium, f.url+"/?token=secret", f.dir)
}
