package rules

import (
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/splatbuild/splatbuild/splat"
)

// Settings say what to build from one source, and how. They are plain data,
// and marshal to JSON under the names of their keys.
type Settings struct {
	Outputs []string `json:"outputs"` // "sog", "lod", "spz", "voxel", "ply"; each at most once
	Scene   Scene    `json:"scene"`
	SOG     SOG      `json:"sog"`
	LOD     LOD      `json:"lod"`
	SPZ     SPZ      `json:"spz"`
	Voxel   Voxel    `json:"voxel"`
	Budget  Budget   `json:"budget"`
}

// Scene holds the settings that change the scene before any format sees it.
// Coordinates are in the Y-up world frame.
type Scene struct {
	Origin         [3]float64  `json:"origin"`
	Scale          float64     `json:"scale"`
	Rotate         [3]float64  `json:"rotate"` // degrees
	Translate      [3]float64  `json:"translate"`
	CropBox        *[6]float64 `json:"crop_box"`    // min xyz, max xyz; an open side is ±math.MaxFloat64
	CropSphere     *[4]float64 `json:"crop_sphere"` // centre, radius
	MinOpacity     float64     `json:"min_opacity"`
	RemoveFloaters *Floaters   `json:"remove_floaters"` // nil: off
	KeepCluster    *Cluster    `json:"keep_cluster"`    // nil: off
	SHBands        int         `json:"sh_bands"`
	MaxSplats      int         `json:"max_splats"`   // 0: all
	Antialias      *bool       `json:"antialias"`    // nil: as the source says
	SourceFrame    splat.Frame `json:"source_frame"` // "": the format's own
	MaxInvalid     float64     `json:"max_invalid"`
}

// Floaters tunes the remove_floaters filter. Zeros are the filter's defaults.
type Floaters struct {
	Size            float64 `json:"size"`
	Opacity         float64 `json:"opacity"`
	MinContribution float64 `json:"min_contribution"`
}

// Cluster tunes the keep_cluster filter. Zeros are the filter's defaults.
type Cluster struct {
	Size            float64     `json:"size"`
	Opacity         float64     `json:"opacity"`
	MinContribution float64     `json:"min_contribution"`
	Seed            *[3]float64 `json:"seed"`
}

// SOG holds the settings of SOG files.
type SOG struct {
	Bundle  bool `json:"bundle"`
	Palette int  `json:"palette"` // 0: automatic
}

// LOD holds the settings of streamed SOG. Zeros are automatic. File names are
// slash paths relative to Config.Dir.
type LOD struct {
	Levels      int     `json:"levels"`
	Ratio       float64 `json:"ratio"`
	ChunkSplats int     `json:"chunk_splats"`
	// The key environment sets one of these two.
	Environment       string   `json:"environment"`
	EnvironmentRadius float64  `json:"environment_radius"`
	LevelSources      []string `json:"level_sources"`
}

// SPZ holds the settings of SPZ files.
type SPZ struct {
	Version int         `json:"version"`
	Frame   splat.Frame `json:"frame"`
}

// Voxel holds the settings of the voxel octree and its collision mesh. Where a
// step is nil, the preset decides.
type Voxel struct {
	Size         float64     `json:"size"`
	Opacity      float64     `json:"opacity"`
	Preset       string      `json:"preset"`
	Seed         *[3]float64 `json:"seed"` // nil: search for one
	ExteriorFill *Fill       `json:"exterior_fill"`
	FloorFill    *Fill       `json:"floor_fill"`
	Carve        *Carve      `json:"carve"`
	Mesh         string      `json:"mesh"`
	MaxTriangles int         `json:"max_triangles"` // 0: no limit
}

// Fill switches a fill on or off. A zero size is the fill's default.
type Fill struct {
	Off  bool    `json:"off"`
	Size float64 `json:"size"`
}

// Carve switches carving on or off. Zero sizes are the default player's.
type Carve struct {
	Off    bool    `json:"off"`
	Height float64 `json:"height"`
	Radius float64 `json:"radius"`
}

// Budget holds the limits that an output must meet. Zeros are no limit.
type Budget struct {
	MaxSize int64   `json:"max_size"`
	MinPSNR float64 `json:"min_psnr"`
}

// Defaults returns the settings that hold before any rule. They have no outputs.
func Defaults() Settings {
	return Settings{
		Scene: Scene{Scale: 1, SHBands: 3, MaxInvalid: 0.5},
		SOG:   SOG{Bundle: true},
		SPZ:   SPZ{Version: 3, Frame: splat.FrameRUB},
		Voxel: Voxel{Size: 0.05, Opacity: 0.1, Preset: "object", Mesh: "smooth"},
	}
}

// Set applies one key=value, as a later rule would. The key may be dotted; the
// value is TOML, or else taken as a string. The error is an *Error with no
// position, and leaves s as it was.
func (s *Settings) Set(assignment string) error {
	name, text, found := strings.Cut(assignment, "=")
	name, text = strings.TrimSpace(name), strings.TrimSpace(text)
	if !found || name == "" {
		return &Error{Message: show(assignment) + " is not key=value", Suggestion: "write, for example, spz.frame=ply or 'rotate=[0,90,0]'"}
	}
	var value any = text
	var parsed map[string]any
	if len(text) <= maxFileSize && depthOf(text) <= maxDepth {
		if _, err := toml.Decode("value = "+text, &parsed); err == nil && len(parsed) == 1 {
			value = parsed["value"]
		}
	}
	w := walker{keys: settingKeys}
	if m := w.entry(nil, name, value); m != nil {
		return &Error{Message: m.message, Suggestion: m.suggestion}
	}
	for _, a := range w.found {
		a.key.store(s, a.value)
	}
	return nil
}
