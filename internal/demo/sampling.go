package demo

import "math"

// sample is one of a set of points that are spread evenly over a square and over a disc.
type sample struct {
	share, turn float64 // in the unit square
	disc        vec     // in the unit circle
}

// samples is a sequence of which every start is spread evenly.
var samples = func() (set [512]sample) {
	const plastic = 1.32471795724474602596
	for i := range set {
		s := &set[i]
		s.share, s.turn = fraction(0.5+float64(i)/plastic), fraction(0.5+float64(i)/(plastic*plastic))
		s.disc = vec{wave(s.turn + 0.25), wave(s.turn), 0}.times(math.Sqrt(s.share))
	}
	return set
}()

// average returns, for each cell, the mean of probe over about count samples.
// The cells of a square, period a side, share the samples out and pool what they
// find: each traces few rays, and since every such square holds all the samples
// there is no grain.
func (p *patch) average(period, count int, probe func(c *cell, s sample) vec) []vec {
	const mostEach = 16
	columns, rows := p.size()
	// A small patch is mostly a curved one, whose far parts are lit differently.
	wide, high := min(period, (columns+2)/3), min(period, (rows+2)/3)
	each := min(mostEach, max(1, count/(wide*high)))
	found := make([]pool, len(p.cells))
	for i := range p.cells {
		if c := &p.cells[i]; !c.missing() {
			first := (i/columns%high*wide + i%columns%wide) * each
			for _, s := range samples[first : first+each] {
				found[i].sum = found[i].sum.add(probe(c, s))
			}
			found[i].count = float64(each)
		}
	}
	found = pooled(pooled(found, 1, columns, wide), columns, rows, high)
	// A second, smaller round takes the steps out of shadows.
	found = pooled(pooled(found, 1, columns, min(wide, 3)), columns, rows, min(high, 3))
	means := make([]vec, len(found))
	for i, f := range found {
		means[i] = f.sum.times(1 / max(1, f.count))
	}
	return means
}

type pool struct {
	sum   vec
	count float64
}

// pooled sums each cell with its neighbours, width in all, along lines of the
// given length whose cells lie stride apart. At the ends the span moves inward.
func pooled(cells []pool, stride, length, width int) []pool {
	if width == 1 {
		return cells
	}
	sums := make([]pool, len(cells))
	for i := range sums {
		at := i / stride % length
		first := i + stride*(min(length-width, max(0, at-width/2))-at)
		var total pool
		for j := range width {
			cell := &cells[first+j*stride]
			total = pool{total.sum.add(cell.sum), total.count + cell.count}
		}
		sums[i] = total
	}
	return sums
}
