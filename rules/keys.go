package rules

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/splat"
)

// key is one key of the file. The tables below drive checking, Set and Explain,
// and tests hold the manual, the example file and the JSON Schema to them.
type key struct {
	name    string // dotted
	example string // TOML
	help    string
	wants   string
	schema  schema
	read    func(value any) (any, *refusal)
	// store and load take a *Config, a *Rule or a *Settings, as the key's table does.
	store func(to, value any)
	load  func(from any) string
}

func define[T, V any](name string, k kind[V], get func(*T) V, set func(*T, V), example, help string) *key {
	return &key{
		name: name, example: example, help: help, wants: k.wants, schema: k.schema,
		read:  func(value any) (any, *refusal) { return k.read(value) },
		store: func(to, value any) { set(to.(*T), value.(V)) },
		load:  func(from any) string { return tomlText(k.write(get(from.(*T)))) },
	}
}

// field defines a key that is stored in one field.
func field[T, V any](name string, k kind[V], at func(*T) *V, example, help string) *key {
	return define(name, k, func(t *T) V { return *at(t) }, func(t *T, v V) { *at(t) = v }, example, help)
}

// filter defines the switch of a filter that has keys of its own. Switching it
// on keeps what earlier rules gave those keys; switching it off forgets them.
func filter[F any](name string, at func(*Settings) **F, help string) *key {
	return define(name, boolean, func(s *Settings) bool { return *at(s) != nil }, func(s *Settings, on bool) {
		if !on {
			*at(s) = nil
		} else if *at(s) == nil {
			*at(s) = new(F)
		}
	}, "true", help)
}

// option defines a key below a switch, which the walker has turned on by then.
// It writes to a copy, since copies of Settings share what they point to.
func option[F any, V comparable](name string, k kind[V], parent func(*Settings) **F, at func(*F) *V, example, help string) *key {
	return define(name, or(auto, k), func(s *Settings) (v V) {
		if f := *parent(s); f != nil {
			v = *at(f)
		}
		return v
	}, func(s *Settings, v V) {
		f := **parent(s)
		*at(&f) = v
		*parent(s) = &f
	}, example, help)
}

func floaters(s *Settings) **Floaters { return &s.Scene.RemoveFloaters }
func cluster(s *Settings) **Cluster   { return &s.Scene.KeepCluster }
func carve(s *Settings) **Carve       { return &s.Voxel.Carve }

func carving(s *Settings) *bool {
	if s.Voxel.Carve == nil {
		return nil
	}
	return new(!s.Voxel.Carve.Off)
}

func setCarving(s *Settings, on *bool) {
	switch c := s.Voxel.Carve; {
	case on == nil:
		s.Voxel.Carve = nil
	case !*on || c == nil || c.Off:
		s.Voxel.Carve = &Carve{Off: !*on}
	}
}

// The limits of the formats. Checking them here gives a mistake its line.
const (
	maxPalette     = 1 << 16
	maxLevels      = 32
	maxChunkSplats = 1 << 24
	minTriangles   = 12 // a closed box
)

var (
	count = whole(1, math.MaxInt32)
	bands = whole(0, 3)
)

// configKeys stand outside the rules.
var configKeys = []*key{
	field("out", pathText("a folder"), func(c *Config) *string { return &c.Out },
		`"public/splats"`, "The folder that outputs go to."),
	field("memory_limit", or(auto, size), func(c *Config) *int64 { return &c.MemoryLimit },
		`"8GB"`, "The memory that running jobs may be expected to take together."),
	field("on_change", command, func(c *Config) *[]string { return &c.OnChange },
		`["make", "reload"]`, "A command that watch runs after outputs change."),
	field("cache.dir", pathText("a folder"), func(c *Config) *string { return &c.Cache.Dir },
		`".splatbuild"`, "The folder of the local cache. It is safe to delete."),
	field("cache.max_size", size, func(c *Config) *int64 { return &c.Cache.MaxSize },
		`"10GB"`, "The size above which the least recently used entries are evicted."),
	field("cache.remote", remoteURL, func(c *Config) *string { return &c.Cache.Remote },
		`"https://cache.example.com/splats"`, "A shared cache that speaks Bazel's HTTP protocol."),
	field("cache.remote_read_only", boolean, func(c *Config) *bool { return &c.Cache.RemoteReadOnly },
		"true", "Download from the shared cache, but never upload."),
	field("server.listen", address, func(c *Config) *string { return &c.Server.Listen },
		`"127.0.0.1:7528"`, "The address that watch serves on."),
	field("server.origins", list("a list of origins", origin), func(c *Config) *[]string { return &c.Server.Origins },
		`["https://editor.example.com"]`, "Web origins that may use the server, besides those on loopback."),
}

// selectorKeys say which sources a rule applies to.
var selectorKeys = []*key{
	field("sources", list("a list of patterns", pathText("a pattern")), func(r *Rule) *[]string { return &r.Sources },
		`["assets/**/*.ply"]`, "Patterns of the files that the rule applies to."),
	field("exclude", list("a list of patterns", pathText("a pattern")), func(r *Rule) *[]string { return &r.Exclude },
		`["**/wip/**"]`, "Patterns of files and folders that this rule leaves out."),
	field("variant", variantName, func(r *Rule) *string { return &r.Variant },
		`"mobile"`, "The name of a second set of files, which this rule describes."),
	field("when.min_splats", whole(0, math.MaxInt32), func(r *Rule) *int { return &r.least.Splats },
		"2_000_000", "Apply only to sources with at least this many splats."),
	field("when.max_splats", whole(0, math.MaxInt32), func(r *Rule) *int { return &r.most.Splats },
		"50_000_000", "Apply only to sources with at most this many splats."),
	field("when.min_size", size, func(r *Rule) *int64 { return &r.least.Bytes },
		`"100MB"`, "Apply only to sources of at least this size."),
	field("when.max_size", size, func(r *Rule) *int64 { return &r.most.Bytes },
		`"20GB"`, "Apply only to sources of at most this size."),
	field("when.min_bands", bands, func(r *Rule) *int { return &r.least.Bands },
		"1", "Apply only to sources with at least this many SH bands."),
	field("when.max_bands", bands, func(r *Rule) *int { return &r.most.Bands },
		"2", "Apply only to sources with at most this many SH bands."),
}

// settingKeys cascade from rule to rule.
var settingKeys = []*key{
	define("outputs", outputs, func(s *Settings) []string { return s.Outputs }, func(s *Settings, v []string) { s.Outputs = slices.Clone(v) },
		`["sog", "spz"]`, "The formats to build."),

	field("origin", vector, func(s *Settings) *[3]float64 { return &s.Scene.Origin },
		"[500_000, 0, 4_000_000]", "A point that is subtracted in double precision, for georeferenced scans."),
	field("scale", positive, func(s *Settings) *float64 { return &s.Scene.Scale },
		"0.01", "A factor for the whole scene."),
	field("rotate", vector, func(s *Settings) *[3]float64 { return &s.Scene.Rotate },
		"[0, 90, 0]", "Degrees about the fixed X, then Y, then Z axis."),
	field("translate", vector, func(s *Settings) *[3]float64 { return &s.Scene.Translate },
		"[0, 1.5, 0]", "An offset, added after scaling and rotating."),
	field("crop_box", or(false, box), func(s *Settings) **[6]float64 { return &s.Scene.CropBox },
		"[-10, -1, -10, 10, inf, 10]", "Keep the splats whose centres are in this box. inf leaves a side open."),
	field("crop_sphere", or(false, sphere), func(s *Settings) **[4]float64 { return &s.Scene.CropSphere },
		"[0, 0, 0, 25]", "Keep the splats whose centres are in this sphere."),
	field("min_opacity", or(false, share), func(s *Settings) *float64 { return &s.Scene.MinOpacity },
		"0.02", "Drop the splats that are less opaque than this."),
	filter("remove_floaters", floaters, "Drop the splats that add to no solid voxel."),
	option("remove_floaters.size", positive, floaters, func(f *Floaters) *float64 { return &f.Size },
		"0.05", "The edge of the filter's voxels."),
	option("remove_floaters.opacity", threshold, floaters, func(f *Floaters) *float64 { return &f.Opacity },
		"0.1", "The opacity from which a voxel is solid."),
	option("remove_floaters.min_contribution", threshold, floaters, func(f *Floaters) *float64 { return &f.MinContribution },
		"0.004", "What a splat must add to a solid voxel to stay."),
	filter("keep_cluster", cluster, "Keep one connected part of the scene."),
	option("keep_cluster.size", positive, cluster, func(c *Cluster) *float64 { return &c.Size },
		"1", "The edge of the filter's voxels."),
	option("keep_cluster.opacity", threshold, cluster, func(c *Cluster) *float64 { return &c.Opacity },
		"0.999", "The opacity from which a voxel is solid."),
	option("keep_cluster.min_contribution", threshold, cluster, func(c *Cluster) *float64 { return &c.MinContribution },
		"0.1", "What a splat must add to a voxel of the part to stay."),
	option("keep_cluster.seed", pointer(vector), cluster, func(c *Cluster) **[3]float64 { return &c.Seed },
		"[0, 1, 0]", "A point in or near the part to keep."),
	field("sh_bands", bands, func(s *Settings) *int { return &s.Scene.SHBands },
		"0", "The most SH bands to keep. With 0, colour does not depend on the view."),
	field("max_splats", or(false, count), func(s *Settings) *int { return &s.Scene.MaxSplats },
		"250_000", "Merge splats until at most this many are left."),
	field("antialias", or(auto, pointer(boolean)), func(s *Settings) **bool { return &s.Scene.Antialias },
		"true", "Whether outputs are tagged as trained with antialiasing."),
	field("source_frame", or(auto, frame), func(s *Settings) *splat.Frame { return &s.Scene.SourceFrame },
		`"ply"`, "The axes that the source is stored in."),
	field("max_invalid", share, func(s *Settings) *float64 { return &s.Scene.MaxInvalid },
		"0.01", "The share of invalid rows above which a source fails."),

	field("sog.bundle", boolean, func(s *Settings) *bool { return &s.SOG.Bundle },
		"false", "Write one .sog file, and not a folder with meta.json and images."),
	field("sog.palette", or(auto, whole(1, maxPalette)), func(s *Settings) *int { return &s.SOG.Palette },
		"16_384", "The most entries in the SH palette."),

	field("lod.levels", or(auto, whole(1, maxLevels)), func(s *Settings) *int { return &s.LOD.Levels },
		"4", "The number of levels, the full scene included."),
	field("lod.ratio", or(auto, fraction), func(s *Settings) *float64 { return &s.LOD.Ratio },
		"0.5", "The share of its splats that each level hands on to the next."),
	field("lod.chunk_splats", or(auto, whole(1, maxChunkSplats)), func(s *Settings) *int { return &s.LOD.ChunkSplats },
		"262_144", "The most splats in one chunk."),
	define("lod.environment", or(false, fileOrRadius),
		func(s *Settings) environment { return environment{s.LOD.Environment, s.LOD.EnvironmentRadius} },
		func(s *Settings, e environment) { s.LOD.Environment, s.LOD.EnvironmentRadius = e.file, e.radius },
		`"{dir}/{name}_sky.ply"`, "The background that is always loaded: a file, or the splats beyond a radius."),
	define("lod.level_sources", list("a list of file names", companion),
		func(s *Settings) []string { return s.LOD.LevelSources }, func(s *Settings, v []string) { s.LOD.LevelSources = slices.Clone(v) },
		`["{dir}/{name}_1.ply", "{dir}/{name}_2.ply"]`, "Files to use as levels 1, 2 and so on, in place of merged ones."),

	field("spz.version", whole(2, 4), func(s *Settings) *int { return &s.SPZ.Version },
		"4", "The version of the SPZ format."),
	field("spz.frame", frame, func(s *Settings) *splat.Frame { return &s.SPZ.Frame },
		`"ply"`, "The axes that the SPZ file is stored in."),

	field("voxel.size", positive, func(s *Settings) *float64 { return &s.Voxel.Size },
		"0.02", "The edge of a voxel, in scene units."),
	field("voxel.opacity", threshold, func(s *Settings) *float64 { return &s.Voxel.Opacity },
		"0.2", "The opacity from which a voxel is solid."),
	field("voxel.preset", oneOf[string]("object", "indoor", "outdoor"), func(s *Settings) *string { return &s.Voxel.Preset },
		`"indoor"`, "The kind of scene, which picks the fills and carving."),
	field("voxel.seed", or(auto, pointer(vector)), func(s *Settings) **[3]float64 { return &s.Voxel.Seed },
		"[0, 1, 0]", "A point in the free space where the player is."),
	field("voxel.exterior_fill", fill, func(s *Settings) **Fill { return &s.Voxel.ExteriorFill },
		"1.6", "Make everything outside a room solid. Gaps up to about twice the size are closed."),
	field("voxel.floor_fill", fill, func(s *Settings) **Fill { return &s.Voxel.FloorFill },
		"true", "Make everything below the ground solid. Gaps up to about twice the size are closed."),
	define("voxel.carve", or(auto, pointer(boolean)), carving, setCarving,
		"true", "Leave free only the space that a player can reach from the seed."),
	option("voxel.carve.height", positive, carve, func(c *Carve) *float64 { return &c.Height },
		"1.6", "The player's height."),
	option("voxel.carve.radius", positive, carve, func(c *Carve) *float64 { return &c.Radius },
		"0.2", "The player's radius."),
	field("voxel.mesh", oneOf[string]("smooth", "faces", "none"), func(s *Settings) *string { return &s.Voxel.Mesh },
		`"faces"`, "The shape of the collision mesh."),
	field("voxel.max_triangles", or(false, whole(minTriangles, math.MaxInt32)), func(s *Settings) *int { return &s.Voxel.MaxTriangles },
		"100_000", "The most triangles in the collision mesh."),

	field("budget.max_size", or(false, size), func(s *Settings) *int64 { return &s.Budget.MaxSize },
		`"4MB"`, "Fail an output that is larger than this."),
	field("budget.min_psnr", or(false, positive), func(s *Settings) *float64 { return &s.Budget.MinPSNR },
		"35", "Fail an output whose rendered PSNR against its source is below this many dB."),
}

// ruleKeys are all the keys of a [[rule]].
var ruleKeys = slices.Concat(selectorKeys, settingKeys)
