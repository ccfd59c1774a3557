package vp8l

import (
	"context"
	"slices"
	"sync"

	"github.com/splatbuild/splatbuild/internal/huffman"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// minTileBits gives the format's smallest tiles, four pixels a side.
	minTileBits = 2
	tileSide    = 1 << minTileBits
	// maxGroups is how many 16-bit prices fit in the two words of a priceRow.
	maxGroups = 8
	// lanePixels is how many pixels' prices can be added up in 16 bits.
	lanePixels = 64
	// minGroupedPixels is the size below which a second set of codes never pays.
	minGroupedPixels = 1 << 13
	// trainingPixels is about how much of an image the groups are learnt from, in so many rounds.
	trainingPixels, trainingRounds = 1 << 16, 3
)

// shape is the size of the cells that are sorted into groups: whole tiles.
type shape struct{ width, height int }

// shapes holds a cell for data that changes from row to row, and one for data in columns.
var shapes = []shape{{64, 4}, {4, 64}}

// groups gives each cell of an image one of a few sets of codes.
type groups struct {
	shape
	image  *coded
	across int
	cells  []uint8  // the group of each
	counts []counts // of each group
}

func newGroups(image *coded, s shape) *groups {
	across := parallel.Pieces(image.width, s.width)
	return &groups{shape: s, image: image, across: across, cells: make([]uint8, across*parallel.Pieces(image.height, s.height))}
}

// chooseGroups groups the cells of an image, and counts each group's symbols.
func chooseGroups(ctx context.Context, image *coded) (*groups, error) {
	var (
		g        *groups
		table    *priceTable
		bestGain int
	)
	if len(image.pixels) >= minGroupedPixels {
		for _, s := range shapes {
			trial := newGroups(image, s)
			if prices, gain := trial.train(); gain > bestGain {
				g, table, bestGain = trial, prices, gain
			}
		}
	}
	if g == nil {
		g = newGroups(image, shape{image.width, 1})
	}
	if err := g.assign(ctx, table); err != nil {
		return nil, err
	}
	g.mergeAlike()
	return g, nil
}

// bounds returns a cell's first pixel and its size, cut to the image.
func (g *groups) bounds(cell int) (first, width, height int) {
	x, y := cell%g.across*g.width, cell/g.across*g.height
	return y*g.image.width + x, min(g.width, g.image.width-x), min(g.height, g.image.height-y)
}

func (g *groups) count(c *counts, cell int) (pixels int) {
	at, width, height := g.bounds(cell)
	for range height {
		c.add(g.image.span(at, at+width))
		at += g.image.width
	}
	return width * height
}

// priceRow holds a symbol's price in every group, so that two additions price it in all.
type priceRow struct{ low, high uint64 }

func (r priceRow) plus(other priceRow) priceRow {
	return priceRow{r.low + other.low, r.high + other.high}
}

type priceTable [symbols]priceRow

func (t *priceTable) learn(groups []counts) {
	clear(t[:])
	var p prices
	for group := range groups {
		p.learn(&groups[group])
		for symbol, price := range p {
			if group < maxGroups/2 {
				t[symbol].low |= uint64(price) << (16 * group)
			} else {
				t[symbol].high |= uint64(price) << (16 * (group - maxGroups/2))
			}
		}
	}
}

func (t *priceTable) ofLiteral(p uint32) priceRow {
	return t[blueAt+p&0xff].plus(t[greenAt+p>>8&0xff]).plus(t[redAt+p>>16&0xff].plus(t[alphaAt+p>>24]))
}

func (t *priceTable) add(sum priceRow, pixels []uint32, tokens []token) priceRow {
	if tokens == nil {
		for _, p := range pixels {
			sum = sum.plus(t.ofLiteral(p))
		}
	}
	for i, token := range tokens {
		switch {
		case token == literal:
			sum = sum.plus(t.ofLiteral(pixels[i]))
		case token < symbols:
			sum = sum.plus(t[token])
		default:
			length, _ := split(token.length())
			sum = sum.plus(t[lengthAt+length])
		}
	}
	return sum
}

// cheapest returns the group in which a cell costs least.
func (g *groups) cheapest(t *priceTable, cell int) uint8 {
	var totals [maxGroups]uint32
	at, width, height := g.bounds(cell)
	for height > 0 {
		var sum priceRow
		for n := width; n <= lanePixels && height > 0; n, height = n+width, height-1 {
			pixels, tokens := g.image.span(at, at+width)
			sum = t.add(sum, pixels, tokens)
			at += g.image.width
		}
		for lane := range maxGroups / 2 {
			totals[lane] += uint32(uint16(sum.low >> (16 * lane)))
			totals[lane+maxGroups/2] += uint32(uint16(sum.high >> (16 * lane)))
		}
	}
	return uint8(slices.Index(totals[:], slices.Min(totals[:])))
}

// train runs k-means on a sample of the cells. It returns the groups' prices,
// and about how many bits they save on the whole image.
func (g *groups) train() (table *priceTable, gain int) {
	table = new(priceTable)
	n := min(len(g.cells), trainingPixels/(g.width*g.height))
	sample := make([]int, n)
	for i := range sample {
		sample[i] = i * len(g.cells) / n
	}
	byGroup := make([]counts, maxGroups)
	pixels := 0
	for round := range trainingRounds {
		clear(byGroup)
		pixels = 0
		for i, cell := range sample {
			group := i * maxGroups / n
			if round > 0 {
				group = int(g.cheapest(table, cell))
			} else if g.height > g.width {
				group = cell % g.across % maxGroups
			}
			pixels += g.count(&byGroup[group], cell)
		}
		table.learn(byGroup)
	}
	var all counts
	for group := range byGroup {
		size, used := byGroup[group].estimate()
		gain -= size + used
		all.merge(&byGroup[group])
	}
	size, used := all.estimate()
	if gain += size + used; gain < size/worthTime {
		return nil, 0
	}
	return table, gain * len(g.image.pixels) / pixels
}

// assign puts every cell in its cheapest group, or all in one if table is nil.
func (g *groups) assign(ctx context.Context, table *priceTable) error {
	g.counts = make([]counts, 1)
	if table != nil {
		g.counts = make([]counts, maxGroups)
	}
	var mu sync.Mutex
	size := g.image.stripRows(g.height) / g.height * g.across
	return parallel.EachWith(ctx, parallel.Pieces(len(g.cells), size), func(local *[maxGroups]counts, i int) error {
		for cell := i * size; cell < min((i+1)*size, len(g.cells)); cell++ {
			if table != nil {
				g.cells[cell] = g.cheapest(table, cell)
			}
			g.count(&local[g.cells[cell]], cell)
		}
		mu.Lock()
		defer mu.Unlock()
		for group := range g.counts {
			g.counts[group].merge(&local[group])
			clear(local[group][:])
		}
		return nil
	})
}

// mergeAlike joins groups for as long as a set of codes costs more than it saves.
func (g *groups) mergeAlike() {
	size := func(c *counts) int {
		size, used := c.estimate()
		return size + used*symbolBits + len(alphabets)*codeBits
	}
	var (
		sizes  [maxGroups]int
		joined [maxGroups][maxGroups]int // sizes of pairs; 0 until known
		into   [maxGroups]uint8
		alive  []int
	)
	for group := range g.counts {
		sizes[group], into[group] = size(&g.counts[group]), uint8(group)
		alive = append(alive, group)
	}
	for len(alive) > 1 {
		keep, drop, bestGain := 0, 0, -2*len(g.cells)/len(alive) // the map shrinks too
		for i, a := range alive {
			for _, b := range alive[:i] {
				if joined[a][b] == 0 {
					both := g.counts[a]
					both.merge(&g.counts[b])
					joined[a][b] = size(&both)
				}
				if gain := sizes[a] + sizes[b] - joined[a][b]; gain > bestGain {
					keep, drop, bestGain = b, a, gain
				}
			}
		}
		if keep == drop {
			break
		}
		g.counts[keep].merge(&g.counts[drop])
		sizes[keep] = joined[drop][keep]
		for other := range maxGroups {
			joined[keep][other], joined[other][keep] = 0, 0
			if into[other] == uint8(drop) {
				into[other] = uint8(keep)
			}
		}
		alive = slices.DeleteFunc(alive, func(group int) bool { return group == drop })
	}
	for i, group := range alive {
		g.counts[i] = g.counts[group]
	}
	g.counts = g.counts[:len(alive)]
	for cell, group := range g.cells {
		g.cells[cell] = uint8(slices.Index(alive, int(into[group])))
	}
	// A decoder learns the number of groups from the highest in the map.
	g.counts = g.counts[:slices.Max(g.cells)+1]
}

// run returns the group of a pixel, and the column where that group's stretch of the row ends.
func (g *groups) run(x, y int) (group uint8, end int) {
	row := g.cells[y/g.height*g.across:][:g.across]
	end = x / g.width
	for group = row[end]; end < len(row) && row[end] == group; {
		end++
	}
	return group, min(end*g.width, g.image.width)
}

// writeMap writes the group of every tile.
func (g *groups) writeMap(w *huffman.Writer) {
	if len(g.counts) == 1 {
		w.Put(0, 1)
		return
	}
	w.Put(1, 1)
	w.Put(0, 3) // the smallest tiles
	across := parallel.Pieces(g.image.width, tileSide)
	tiles := make([]uint32, 0, across*parallel.Pieces(g.image.height, tileSide))
	for y := 0; y < g.image.height; y += tileSide {
		for x := 0; x < g.image.width; {
			group, end := g.run(x, y)
			for ; x < end; x += tileSide {
				tiles = append(tiles, uint32(group)<<8)
			}
		}
	}
	writeSubImage(w, tiles, across)
}
