package lod

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/formats/sog"
	"github.com/splatbuild/splatbuild/internal/partition"
	"github.com/splatbuild/splatbuild/internal/simplify"
	"github.com/splatbuild/splatbuild/internal/trace"
	"github.com/splatbuild/splatbuild/internal/vp8l"
	"github.com/splatbuild/splatbuild/splat"
)

const (
	// Neighbouring blocks share a chunk from the level that keeps this share of
	// the splats, so that the first picture takes few requests. Their parts are
	// what Options.Work keeps, and at finer levels those would be too large.
	sharedFrom = 1.0 / 16
	// A shared chunk holds at most this part of a full one: an edit encodes one again at each level.
	sharedPart = 2
	// A chunk's palette has an entry for every splatsPerEntry splats, but small
	// chunks can afford minPalette. A scene of one block can afford about what
	// its plain SOG has, and any edit rebuilds all of it anyway.
	splatsPerEntry      = 8
	splatsPerEntryAlone = 2
	minPalette          = 1024
	// maxWarnings is how many of the chunks' warnings are passed on.
	maxWarnings = 3
)

// plan is the tree and the chunks that it needs.
type plan struct {
	*Options
	info        splat.Info
	root        *cell
	gaps        int
	blocks      []*block // depth first, then the environment's
	chunks      []*chunk // by level, depth first, then the environment
	environment *chunk   // or nil
}

// chunk is one SOG: the leaves of some blocks at one level.
type chunk struct {
	level   int
	prefix  string // of the folder's name
	blocks  []*block
	key     string
	splats  int
	leaves  int
	palette int // the most entries

	// While several blocks are filling it:
	whole     *part
	delivered int

	// Once it is written:
	folder string
	notes  notes
}

func newPlan(ctx context.Context, store *partition.Store, in *input, o *Options) (*plan, error) {
	defer trace.Stage(ctx, "tree", 0)()
	tooMany := fmt.Errorf("the scene would need more than %d chunks: raise lod.chunk_splats, or lower lod.levels", maxChunks)
	if in.levels[0].Len()/o.ChunkSplats > maxChunks {
		return nil, tooMany
	}
	g := grower{store: store, chunkSplats: o.ChunkSplats}
	root, err := g.grow(ctx, in.levels, nil)
	if err != nil {
		return nil, err
	}
	p := &plan{Options: o, info: in.info, root: root, gaps: g.gaps, blocks: root.blocks()}
	for level := range o.Levels {
		p.addChunks(root, level)
	}
	if len(p.chunks) > maxChunks {
		return nil, tooMany
	}
	if len(in.environment) > 0 {
		b := &block{leaves: []*cell{{region: region{in.environment}}}}
		p.blocks = append(p.blocks, b)
		p.environment = p.addChunk([]*block{b}, 0, "env")
	}
	return p, nil
}

// count is the number of splats that a block has at a level.
func (p *plan) count(b *block, level int) int {
	given, steps := p.origin(level)
	return max(len(b.leaves), int(math.Round(float64(b.count(given))*p.share(steps))))
}

// size is the number of splats and of leaves that some blocks have at a level.
func (p *plan) size(blocks []*block, level int) (splats, leaves int) {
	for _, b := range blocks {
		splats, leaves = splats+p.count(b, level), leaves+len(b.leaves)
	}
	return splats, leaves
}

// addChunks covers a cell with chunks at one level.
func (p *plan) addChunks(c *cell, level int) {
	blocks := c.blocks()
	total, _ := p.size(blocks, level)
	_, steps := p.origin(level)
	shareable := steps == 0 || p.share(steps) <= sharedFrom
	if c.block != nil || shareable && total <= p.ChunkSplats/sharedPart {
		p.addChunk(blocks, level, fmt.Sprint(level))
		return
	}
	for _, child := range c.children {
		p.addChunks(child, level)
	}
}

func (p *plan) addChunk(blocks []*block, level int, prefix string) *chunk {
	c := &chunk{level: level, prefix: prefix, blocks: blocks}
	c.splats, c.leaves = p.size(blocks, level)
	perEntry := splatsPerEntry
	if blocks[0] == p.root.block {
		perEntry = splatsPerEntryAlone
	}
	c.palette = cmp.Or(p.Palette, min(sog.MaxPalette, max(minPalette, c.splats/perEntry)))
	recipe := fmt.Appendf(nil, "lod chunk\nsog %d\nwebp %d\npalette %d\n", sog.Version, vp8l.Version, c.palette)
	for _, b := range blocks {
		b.chunks = append(b.chunks, c)
		recipe = fmt.Appendf(recipe, "part %s\n", p.partKey(b, level))
	}
	c.key = digest(recipe)
	p.chunks = append(p.chunks, c)
	return c
}

// partKey names the splats of a block at a level. The number of levels is not
// in it, as no level depends on a coarser one.
func (p *plan) partKey(b *block, level int) string {
	given, steps := p.origin(level)
	recipe := fmt.Appendf(nil, "lod part\nlod %d\nbands %d\nmodel %s\n", Version, p.info.Bands, p.info.Model)
	if steps > 0 {
		recipe = fmt.Appendf(recipe, "simplify %d\nratio %x\nsteps %d\n", simplify.Version, p.Ratio, steps)
	}
	for _, leaf := range b.leaves {
		recipe = fmt.Appendf(recipe, "leaf %d %x\n", leaf.region[given].Len(), leaf.region[given].Sum())
	}
	return digest(recipe)
}

func digest(recipe []byte) string {
	sum := sha256.Sum256(recipe)
	return hex.EncodeToString(sum[:])
}

// warnings is called once every chunk is written. Coarser levels would only
// repeat what level 0 says.
func (p *plan) warnings() (warnings []string) {
	for _, c := range p.chunks {
		for _, warning := range c.notes.Warnings {
			if c == p.environment {
				warning = "environment: " + warning
			}
			if c.level == 0 && len(warnings) < maxWarnings && !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	if p.gaps > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"in %d of the tree's leaves a level has no splats, so another level's stand in: check that the level_sources line up with the source", p.gaps))
	}
	return warnings
}
