package voxelize

import (
	"cmp"
	"fmt"
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
)

// The presets.
const (
	PresetObject  = "object"  // the voxels as they are
	PresetIndoor  = "indoor"  // exterior fill and carve
	PresetOutdoor = "outdoor" // floor fill and carve
)

// The defaults, in world units where they are lengths.
const (
	DefaultSize        = 0.05
	DefaultOpacity     = 0.1
	DefaultFillSize    = 1.6
	DefaultCarveHeight = 1.6
	DefaultCarveRadius = 0.2
)

// Options are the settings of Build. Zero values mean the defaults.
type Options struct {
	Size    float64     // a voxel's edge
	Opacity float64     // from which a voxel is solid
	Preset  string      // decides the steps that are nil below
	Seed    *[3]float64 // a point of the walkable space, world frame; nil finds one

	ExteriorFill, FloorFill *Fill
	Carve                   *Carve

	// Rotate is the rotate setting that the scene has been through. It serves
	// only to word the advice for a scene that is not upright.
	Rotate [3]float64
}

// Fill closes gaps up to about twice Size wide.
type Fill struct {
	Off  bool
	Size float64
}

// Carve makes solid all that a player of this size cannot reach from the seed.
type Carve struct {
	Off            bool
	Height, Radius float64
}

// steps are the options after the preset and the defaults, with lengths in voxels.
type steps struct {
	exterior, floor int32 // how far each fill reaches; 0 if it is off
	carve           bool
	player          [3]int32 // the player's reach from its middle voxel
}

func (s steps) any() bool { return s.exterior > 0 || s.floor > 0 || s.carve }

func (o Options) steps(size float64) (steps, error) {
	preset := cmp.Or(o.Preset, PresetObject)
	if preset != PresetObject && preset != PresetIndoor && preset != PresetOutdoor {
		return steps{}, fmt.Errorf("voxel.preset is %q: use %q, %q or %q", preset, PresetObject, PresetIndoor, PresetOutdoor)
	}
	var err error
	voxels := func(key string, length float64) int32 {
		// The margin keeps an exact multiple of the size from being rounded up.
		count := math.Ceil(float64(length / size * (1 - 1e-9)))
		if !(count > 0 && count <= maxFillReach) {
			err = fmt.Errorf("%s reaches %v: it must be above 0 and at most %d times voxel.size, which is %v", key, length, maxFillReach, size)
			return 0
		}
		return int32(count)
	}
	var s steps
	if fill := cmp.Or(o.ExteriorFill, &Fill{Off: preset != PresetIndoor}); !fill.Off {
		s.exterior = voxels("voxel.exterior_fill", cmp.Or(fill.Size, DefaultFillSize))
	}
	if fill := cmp.Or(o.FloorFill, &Fill{Off: preset != PresetOutdoor}); !fill.Off {
		s.floor = voxels("voxel.floor_fill", cmp.Or(fill.Size, DefaultFillSize))
	}
	carve := cmp.Or(o.Carve, &Carve{Off: preset == PresetObject})
	if s.carve = !carve.Off; s.any() {
		radius := voxels("voxel.carve", cmp.Or(carve.Radius, DefaultCarveRadius))
		s.player = [3]int32{radius, voxels("voxel.carve", cmp.Or(carve.Height, DefaultCarveHeight)/2), radius}
	}
	return s, err
}

// fullDensity is the density of a voxel that counts as wholly opaque.
const fullDensity = 7

// rule says which voxels are solid.
type rule struct {
	table   string // the settings' table, for messages
	size    float64
	opacity float64
}

func (r rule) check(seed *[3]float64) error {
	if !(r.size >= minSize && r.size <= maxSize) {
		return fmt.Errorf("%s.size is %v: it must be from %v to %v", r.table, r.size, minSize, maxSize)
	}
	if !(r.opacity > 0 && r.opacity <= 1) {
		return fmt.Errorf("%s.opacity is %v: it must be above 0 and at most 1", r.table, r.opacity)
	}
	if seed != nil && seed[0]-seed[0]+seed[1]-seed[1]+seed[2]-seed[2] != 0 {
		return fmt.Errorf("%s.seed is %v: it must be three finite numbers", r.table, *seed)
	}
	return nil
}

// density returns the summed opacity from which a voxel is solid.
func (r rule) density() float32 {
	return float32(min(fullDensity, max(1e-9, -portable.Log(1-r.opacity))))
}
