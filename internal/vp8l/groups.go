package vp8l

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/huffman"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

const (
	// minTileBits gives the format's smallest tiles, four pixels a side.
	minTileBits = 2
	// A band has at least so many pixels, and an image at most so many bands.
	minBandPixels, maxBands = 1500, 256
	// An image starts with a group for every groupPixels. Beyond fewGroups, each
	// further one saves less and takes more time, and needs extraGroupPixels.
	groupPixels, extraGroupPixels = 1 << 13, 1 << 15
	fewGroups, maxGroups          = 4, 16
	// pack is how many groups are priced at once.
	pack = 8
	// Bands move to the group that suits them minRounds times, and once more for
	// every roundPixels, or until a round saves less than a bit in settled pixels.
	minRounds, maxRounds, roundPixels = 3, 5, 1 << 17
	settled                           = 400
)

// bandBits returns the logarithm of the rows in a band. Splats are in spatial
// order, so statistics change down an image and not across it, and a whole
// row of tiles shares its codes.
func bandBits(width, height int) uint {
	bits := uint(minTileBits)
	for bits < widestTileBits && (width<<bits < minBandPixels || height > maxBands<<bits) {
		bits++
	}
	return bits
}

// groups gives each band of an image one of a few sets of codes.
type groups struct {
	of     []uint8              // each band
	counts []counts             // of each group
	fixed  [len(alphabets)]bool // whether the whole image has at most one symbol of an alphabet
}

// groupBands runs k-means on the bands' counts, and then joins groups that are alike.
func groupBands(bands [][]uint32, pixels int) *groups {
	k := max(1, min(maxGroups, len(bands), pixels/groupPixels, fewGroups+pixels/extraGroupPixels))
	g := &groups{of: make([]uint8, len(bands)), counts: make([]counts, k)}
	for band := range bands {
		g.of[band] = uint8(band * k / len(bands))
		g.counts[g.of[band]].merge(bands[band])
	}
	if k == 1 {
		return g
	}
	var used []uint16
	for symbol := range bands[0] {
		for group := range g.counts {
			if g.counts[group][symbol] > 0 {
				used = append(used, uint16(symbol))
				break
			}
		}
	}
	for i, a := range alphabets {
		first, _ := slices.BinarySearch(used, uint16(a.lo))
		end, _ := slices.BinarySearch(used, uint16(a.hi))
		g.fixed[i] = end-first < 2
	}
	for range min(minRounds+pixels/roundPixels, maxRounds) {
		if g.move(bands, used) < pixels/settled {
			break
		}
	}
	g.joinAlike()
	return g
}

// move moves each band to the group in which it costs least, and returns the bits
// that this saves. Only the listed symbols occur.
func (g *groups) move(bands [][]uint32, used []uint16) (saved int) {
	// A word holds a symbol's prices in two groups, so one multiplication serves both.
	tables := make([][pack / 2]uint64, len(used)*parallel.Pieces(len(g.counts), pack))
	for group := range g.counts {
		var p prices
		p.learn(&g.counts[group])
		for i, symbol := range used {
			tables[group/pack*len(used)+i][group%pack/2] |= uint64(p[symbol]) << (group % 2 * 32)
		}
	}
	for band, counts := range bands {
		var costs [maxGroups]uint32
		for first := 0; first < len(g.counts); first += pack {
			price((*[pack]uint32)(costs[first:]), tables[first/pack*len(used):], counts, used)
		}
		was := g.of[band]
		for {
			best := uint8(slices.Index(costs[:], slices.Min(costs[:len(g.counts)])))
			if costs[best] == costs[was] {
				break
			}
			if g.admits(best, counts) {
				g.counts[was].remove(counts)
				g.counts[best].merge(counts)
				g.of[band] = best
				saved += int(costs[was]-costs[best]) / priceUnit
				break
			}
			costs[best] = math.MaxUint32
		}
	}
	return saved
}

// price sets what the counted symbols cost in a pack of groups.
func price(costs *[pack]uint32, table [][pack / 2]uint64, counts []uint32, used []uint16) {
	var a, b, c, d uint64
	for i, row := 0, table[:len(used)]; i < len(row); i++ {
		n := uint64(counts[used[i]])
		a, b, c, d = a+n*row[i][0], b+n*row[i][1], c+n*row[i][2], d+n*row[i][3]
	}
	for i, pair := range [...]uint64{a, b, c, d} {
		costs[2*i], costs[2*i+1] = uint32(pair), uint32(pair>>32)
	}
}

// admits says whether the group's prices hold for a band. They do not if the
// group is empty, or if the band would add a second symbol to one of its
// alphabets: that costs every pixel of the group a bit.
func (g *groups) admits(group uint8, band []uint32) bool {
	occurs := func(count uint32) bool { return count > 0 }
	for i, a := range alphabets {
		if g.fixed[i] {
			continue
		}
		own := g.counts[group][a.lo:a.hi]
		first := slices.IndexFunc(own, occurs)
		if first < 0 || slices.ContainsFunc(own[first+1:], occurs) {
			continue
		}
		for symbol, count := range band[a.lo:min(a.hi, len(band))] {
			if count > 0 && symbol != first {
				return false
			}
		}
	}
	return slices.Contains(g.of, group)
}

// joinAlike joins groups for as long as a set of codes costs more than it saves.
func (g *groups) joinAlike() {
	size := func(c *counts) int {
		size, used := c.estimate()
		return size + used*symbolBits + len(alphabets)*codeBits
	}
	var (
		sizes  [maxGroups]int
		joined [maxGroups][maxGroups]int // sizes of pairs; 0 until known
		alive  []uint8
	)
	for group := range uint8(len(g.counts)) {
		if slices.Contains(g.of, group) {
			sizes[group] = size(&g.counts[group])
			alive = append(alive, group)
		}
	}
	for {
		keep, drop, bestGain := uint8(0), uint8(0), 0
		for i, a := range alive {
			for _, b := range alive[:i] {
				if joined[a][b] == 0 {
					both := g.counts[a]
					both.merge(g.counts[b][:])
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
		g.counts[keep].merge(g.counts[drop][:])
		sizes[keep] = joined[drop][keep]
		for other := range maxGroups {
			joined[keep][other], joined[other][keep] = 0, 0
		}
		for band, group := range g.of {
			if group == drop {
				g.of[band] = keep
			}
		}
		alive = slices.DeleteFunc(alive, func(group uint8) bool { return group == drop })
	}
	for i, group := range alive {
		g.counts[i] = g.counts[group]
	}
	g.counts = g.counts[:len(alive)]
	for band, group := range g.of {
		g.of[band] = uint8(slices.Index(alive, group))
	}
}

// writeMap writes the group of every tile.
func (g *groups) writeMap(w *huffman.Writer, width int, tileBits uint) {
	if len(g.counts) == 1 {
		w.Put(0, 1)
		return
	}
	w.Put(1|uint64(tileBits-minTileBits)<<1, 4)
	across := parallel.Pieces(width, 1<<tileBits)
	tiles := make([]uint32, 0, across*len(g.of))
	for _, group := range g.of {
		for range across {
			tiles = append(tiles, uint32(group)<<8)
		}
	}
	writeSubImage(w, tiles, across)
}
