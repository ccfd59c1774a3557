package lod

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/splatbuild/splatbuild/formats"
	"github.com/splatbuild/splatbuild/internal/testkit"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/splat"
)

// The index names each chunk by the hash of its files, so its own hash covers every byte.
func TestGoldenHash(t *testing.T) {
	const version, want = 1, "d41cf2b7957f4f7bb54c9c5c2bde1eb58d4ecb721eaeda153077988008dd432f"
	for _, threads := range []int{1, 5} {
		before := runtime.GOMAXPROCS(threads)
		out := write(t, testkit.Scene(1, 6000, 1), Options{Levels: 5, ChunkSplats: 2048, Palette: 64})
		runtime.GOMAXPROCS(before)
		if got := fmt.Sprintf("%x", sha256.Sum256(out.files[MetaName].Data)); got != want || Version != version {
			t.Errorf("on %d threads version %d gives %s: when the bytes change, raise Version and update this test", threads, Version, got)
		}
	}
}

func TestRandomScenesKeepEveryRule(t *testing.T) {
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 3))
		scene := &splat.Scene{Bands: random.IntN(4), Model: splat.Model(random.IntN(3))}
		for cluster := range 1 + random.Uint64N(4) {
			size := []float32{0, 0.01, 1, 30, 4000}[random.IntN(5)]
			scene.Append(moved(testkit.Scene(seed<<8+cluster, 1+random.IntN(900), scene.Bands), size, float32(random.NormFloat64()*20)))
		}
		o := Options{Levels: 1 + random.IntN(5), Ratio: 0.1 + 0.8*random.Float64(), ChunkSplats: 400 + random.IntN(3000), Palette: 16}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			out := write(t, scene, o)
			r := out.checked(t)
			if out.Bounds != scene.Bounds() {
				t.Errorf("bounds %v, want %v", out.Bounds, scene.Bounds())
			}
			for level, count := range out.Counts {
				want := float64(scene.Len()) * math.Pow(o.Ratio, float64(level))
				if level == 0 && count != scene.Len() || math.Abs(float64(count)-want) > float64(r.Leaves()) {
					t.Errorf("level %d has %d splats, want %.0f", level, count, want)
				}
			}
			for _, c := range r.chunks {
				if c.info.Count > o.ChunkSplats || c.info.Model != scene.Model || c.info.Bands != scene.Bands {
					t.Errorf("chunk %s is %+v", c.name, c.info)
				}
			}
			spilling := o
			spilling.memory, spilling.TempDir = 1, t.TempDir()
			if !out.equal(write(t, shuffled(scene, seed), spilling)) {
				t.Error("another row order, through a temporary file, gives other bytes")
			}
		})
	}
}

func TestLevelZeroHoldsEverySplat(t *testing.T) {
	scene := testkit.Scene(2, 3*minBatch, 0)
	out := write(t, scene, Options{Levels: 1, ChunkSplats: 40000, memory: 1, TempDir: t.TempDir()})
	got := readLevel(t, out.checked(t), 0)
	for axis := range 3 {
		sorted := func(s *splat.Scene) (values []float32) {
			for i := range s.Len() {
				values = append(values, s.Position[3*i+axis])
			}
			slices.Sort(values)
			return values
		}
		if !slices.EqualFunc(sorted(got), sorted(scene), func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }) {
			t.Errorf("the coordinates on axis %d differ", axis)
		}
	}
	if !out.equal(write(t, shuffled(scene, 1), Options{Levels: 1, ChunkSplats: 40000})) {
		t.Error("other batches give other bytes")
	}
}

func TestDefaultLevels(t *testing.T) {
	o := Options{Ratio: defaultRatio}
	for count, want := range map[int]int{1: 3, 800_000: 3, 1_049_592: 4, 10_495_920: 7} {
		if got := o.defaultLevels(count); got != want {
			t.Errorf("%d splats get %d levels, want %d", count, got, want)
		}
	}
}

func TestTinyAndFlatScenes(t *testing.T) {
	for i, n := range []int{1, 2, 255, 257, 1023, 1025} {
		for j, shape := range []string{"cloud", "plane", "point"} {
			t.Run(fmt.Sprint(shape, n), func(t *testing.T) {
				scene := testkit.Scene(3, n, (i+j)%4)
				for k := range scene.Position {
					if shape == "point" || shape == "plane" && k%3 == 1 {
						scene.Position[k] = 1.5
					}
				}
				out := write(t, scene, Options{})
				out.checked(t)
				if want := []int{n, (n + 1) / 2, max(1, (n+2)/4)}; !slices.Equal(out.Counts, want) {
					t.Errorf("counts %v, want %v", out.Counts, want)
				}
			})
		}
	}
}

func TestManySplatsOnOnePoint(t *testing.T) {
	distinct := moved(testkit.Scene(4, 100_000, 0), 0, 1)
	copies := distinct.Gather(make([]uint32, 8000))
	for chunk, scene := range map[int]*splat.Scene{30_000: distinct, 2000: copies} {
		r := write(t, scene, Options{ChunkSplats: chunk}).checked(t)
		for _, c := range r.chunks {
			if c.info.Count > chunk {
				t.Errorf("chunk %s has %d splats, over %d", c.name, c.info.Count, chunk)
			}
		}
	}
}

func TestStraysGetAWarningAndALeafOfTheirOwn(t *testing.T) {
	scene := testkit.Scene(5, 20_000, 0)
	for i := range scene.Scale {
		scene.Scale[i] -= 2
	}
	scene.Position[0], scene.Position[4], scene.Position[8] = 1e6, -1e6, 1e6
	o := Options{Chunks: newCache()}
	out := write(t, scene, o)
	if r := out.checked(t); r.Leaves() != 2 {
		t.Errorf("%d leaves, want 2", r.Leaves())
	}
	if len(out.Warnings) != 1 {
		t.Errorf("warnings %q, want one about precision", out.Warnings)
	}
	if again := write(t, scene, o); again.ChunksBuilt != 0 || !again.equal(out) {
		t.Errorf("from the cache: %+v", again.Result)
	}
}

func TestExtremeValues(t *testing.T) {
	scene := testkit.Scene(6, 3000, 1)
	for i := range 9 {
		scene.Scale[i], scene.Scale[9+i], scene.Scale[18+i] = splat.MinLogScale, 10, splat.MaxLogScale
		scene.Alpha[20+i] = 0
	}
	scene.Position[300], scene.Position[303] = 1e30, -1e30
	write(t, scene, Options{Levels: 12}).checked(t)
}

func TestDenseCoreInSparseSkyHasFewLeaves(t *testing.T) {
	scene := testkit.Scene(7, 40_000, 0)
	for i, size := range []float32{10, 100, 1000} {
		scene.Append(moved(testkit.Scene(uint64(i), 1000, 0), size, 0))
	}
	out := write(t, scene, Options{})
	if r, size := out.checked(t), len(out.files[MetaName].Data); r.Leaves() > 8 || size > 4000 {
		t.Errorf("%d leaves in %d bytes", r.Leaves(), size)
	}
}

func TestLevelSources(t *testing.T) {
	scene := testkit.Scene(8, 6000, 1)
	first, second := testkit.Scene(9, 2000, 3), testkit.Scene(10, 300, 0)
	for i := range first.Color {
		first.Color[i] = 1
	}
	sources := func() []splat.Stream { return []splat.Stream{first.Stream(), second.Stream()} }
	out := write(t, scene, Options{LevelSources: sources(), ChunkSplats: 2500, Palette: 16})
	if !slices.Equal(out.Counts, []int{6000, 2000, 300}) || out.Warnings != nil {
		t.Errorf("got %+v", out.Result)
	}
	if got := readLevel(t, out.checked(t), 1); got.Bands != 1 || slices.Min(got.Color) < 0.99 {
		t.Errorf("level 1 has %d bands and a colour of %v", got.Bands, slices.Min(got.Color))
	}

	out = write(t, scene, Options{LevelSources: sources(), Levels: 4, Palette: 16})
	if out.checked(t); !slices.Equal(out.Counts, []int{6000, 2000, 300, 150}) {
		t.Errorf("with a level more: %v", out.Counts)
	}

	out = write(t, scene, Options{LevelSources: []splat.Stream{moved(second, 1, 50).Stream()}, ChunkSplats: 2500, Palette: 16})
	if out.checked(t); len(out.Warnings) != 1 || !strings.Contains(out.Warnings[0], "line up") {
		t.Errorf("with a misplaced level: %q", out.Warnings)
	}
}

func TestEnvironment(t *testing.T) {
	scene := testkit.Scene(11, 1000, 1)
	near := scene.Bounds()
	scene.Append(moved(testkit.Scene(12, 200, 1), 1, 100))
	scene.Model = splat.Antialiased
	for _, c := range []struct {
		o                  Options
		level, environment int
	}{
		{Options{}, 1200, 0},
		{Options{EnvironmentRadius: 500}, 1200, 0},
		{Options{EnvironmentRadius: 50}, 1000, 200},
		{Options{Environment: testkit.Scene(13, 70, 0).Stream()}, 1200, 70},
		{Options{Environment: testkit.Scene(13, 70, 2).Stream(), EnvironmentRadius: 50}, 1000, 270},
	} {
		out := write(t, scene, c.o)
		environment, err := out.checked(t).Environment(t.Context())
		if err != nil || out.Counts[0] != c.level || (environment == nil) != (c.environment == 0) ||
			environment != nil && environment.Len() != c.environment || (out.Bounds == near) != (c.level == 1000) {
			t.Errorf("%+v gives %+v, %v", c, out.Result, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	scene := moved(testkit.Scene(14, 10, 0), 1, 10)
	file := testkit.WriteFile(t, filepath.Join(t.TempDir(), "file"), nil)
	for want, o := range map[string]Options{
		"lod.levels must be":       {Levels: MaxLevels + 1},
		"lod.ratio":                {Ratio: 1},
		"lod.chunk_splats":         {ChunkSplats: -1},
		"level_sources make 2":     {Levels: 1, LevelSources: []splat.Stream{scene.Stream()}},
		"level 1: there are no":    {LevelSources: []splat.Stream{splat.New(0, 0).Stream()}},
		"beyond the environment's": {EnvironmentRadius: 1},
		"needs a temporary file":   {memory: 1, TempDir: file},
	} {
		_, err := Write(t.Context(), scene.Stream(), discard, o)
		wantError(t, err, want)
	}
	_, err := Write(t.Context(), testkit.Scene(14, maxChunks+1, 0).Stream(), discard, Options{ChunkSplats: 1})
	wantError(t, err, "raise lod.chunk_splats")
}

// failingStream fails in place of its end.
type failingStream struct {
	splat.Stream
	err error
}

func (s failingStream) Read(ctx context.Context, into *splat.Scene) (int, error) {
	n, err := s.Stream.Read(ctx, into)
	if err != nil {
		return 0, s.err
	}
	return n, nil
}

func TestFailuresLeaveNoIndexAndNoTemporaryFile(t *testing.T) {
	scene, broken := testkit.Scene(15, 4000, 0), errors.New("broken")
	for _, how := range []string{"source", "sink", "cancel", "none"} {
		ctx, cancel := context.WithCancel(t.Context())
		stream, dir, indexed := scene.Stream(), t.TempDir(), false
		if how == "source" {
			stream = failingStream{stream, broken}
		}
		_, err := Write(ctx, stream, func(f formats.File) error {
			indexed = indexed || f.Name == MetaName
			switch how {
			case "sink":
				return broken
			case "cancel":
				cancel()
			}
			return nil
		}, Options{ChunkSplats: 1000, memory: 1, TempDir: dir})
		cancel()
		want := map[string]error{"source": broken, "sink": broken, "cancel": context.Canceled}[how]
		if left, _ := os.ReadDir(dir); !errors.Is(err, want) || indexed != (want == nil) || len(left) > 0 {
			t.Errorf("%s: error %v, index written %v, left %v", how, err, indexed, left)
		}
	}
}

func TestProgressRisesToTheEnd(t *testing.T) {
	var reports []float64
	ctx := trace.With(t.Context(), trace.Listener{Progress: func(_ string, done float64) { reports = append(reports, done) }})
	if _, err := Write(ctx, testkit.Scene(16, 3000, 0).Stream(), discard, Options{ChunkSplats: 1000}); err != nil {
		t.Fatal(err)
	}
	if !slices.IsSorted(reports) || reports[len(reports)-1] != 1 {
		t.Errorf("progress %v", reports)
	}
}
