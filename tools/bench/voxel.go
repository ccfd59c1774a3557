package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/splatbuild/splatbuild/formats/glb"
)

func (b *bench) voxel() {
	target := b.section.target
	b.with("biker", func(s scene) {
		ours, reference := b.convert(s, "voxels"), filepath.Join(b.shared, "data", "reference", "biker.voxel.json")
		b.score("voxels", reference, ours)
		target("biker: overlap with the peer's voxels", ours.scored("iou"), atLeast(0.99))
		target("biker: triangles, against the peer's", b.triangles(ours.path), atMost(b.triangles(reference)))
	})
	b.with("village", func(s scene) {
		ours, yardstick := b.convert(s, "voxels"), b.yardstick(s)
		target("village at 5 cm, with mesh: time over its yardstick", ours.seconds/yardstick.seconds, below(1))

		spread := scene{name: "village with 1,000 splats moved 300 m along each axis", path: filepath.Join(b.folder(), "spread.ply")}
		if !b.failed(moveRows(s.path, spread.path, 1000, 300)) {
			target(spread.name+": peak memory over village's", b.convert(spread, "voxels").peak/ours.peak, atMost(1.25))
		}

		demo := b.folder()
		if _, err := b.splatbuild("demo", demo); !b.failed(err) {
			room := scene{name: "demo room", path: filepath.Join(demo, "assets", "room.ply")}
			indoor := b.convert(room, "voxels", "voxel.preset=indoor", "voxel.size=0.02")
			target("demo room, indoor, at 2 cm: time over village's yardstick", indoor.seconds/yardstick.seconds, below(1))
		}

		b.with("city", func(city scene) {
			const coarse = "voxel.size=0.1"
			target("city at 10 cm: time over village's", b.convert(city, "voxels", coarse).seconds/b.convert(s, "voxels", coarse).seconds, atMost(scaleLimit))
		})
	})
}

// triangles counts those of the mesh beside a voxel file.
func (b *bench) triangles(voxels string) float64 {
	data, err := os.ReadFile(strings.TrimSuffix(voxels, ".voxel.json") + ".collision.glb")
	if b.failed(err) {
		return math.NaN()
	}
	mesh, err := glb.Read(data)
	if b.failed(err) {
		return math.NaN()
	}
	return float64(mesh.Triangles())
}
