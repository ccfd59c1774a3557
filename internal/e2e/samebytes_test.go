package e2e

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/splatbuild/splatbuild/internal/palette"
	"github.com/splatbuild/splatbuild/internal/testkit"
)

// everyPath takes a scene through every encoder and every kind of arithmetic.
const everyPath = `out = 'out'
[[rule]]
sources = ['assets/*.ply']
outputs = ['sog', 'lod', 'spz', 'voxel']
scale = 1.3
rotate = [10, 20, 30]
sog.palette = 2048
lod = { levels = 3, chunk_splats = 8192 }
voxel = { size = 0.1, preset = 'outdoor' }
[[rule]]
sources = ['assets/*.ply']
variant = 'low'
outputs = ['spz', 'ply', 'voxel']
remove_floaters = true
max_splats = 5000
spz.version = 4
voxel = { preset = 'object', max_triangles = 3000 }
`

func everyPathProject(t *testing.T) *workdir {
	p := newProject(t, everyPath)
	p.write("assets/x.ply", encodePLY(testkit.Scene(1, 20_000, 3)))
	return p
}

func TestSameBytesWithAnyThreadsAndKernel(t *testing.T) {
	t.Parallel()
	p := everyPathProject(t)
	p.succeed("build", "-j", "1")
	for _, kernel := range palette.Kernels() {
		other := p.twin()
		other.env = []string{"SPLATBUILD_KERNEL=" + kernel}
		other.succeed("build", "-j", "7")
		if diff := cmp.Diff(p.tree("out"), other.tree("out")); diff != "" {
			t.Errorf("7 threads and the %s kernel:\n%s", kernel, diff)
		}
	}
}

// This also runs the SQLite driver that builds without cgo use.
func TestSameBytesOnAnotherCPU(t *testing.T) {
	t.Parallel()
	arch, emulator := "arm64", "qemu-aarch64"
	if runtime.GOARCH == arch {
		arch, emulator = "amd64", "qemu-x86_64"
	}
	emulator = testkit.Program(t, emulator)
	p, foreign := everyPathProject(t), filepath.Join(t.TempDir(), "splatbuild")
	p.must(compile(foreign, "GOOS=linux", "GOARCH="+arch, "CGO_ENABLED=0"))
	if out, err := exec.Command(emulator, foreign, "-C", p.dir, "build").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	p.equalsCleanBuild()
	p.remove("out")
	p.expect(0, 7) // its cache serves this CPU too
}
