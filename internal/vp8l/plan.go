package vp8l

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/huffman"
)

const (
	// The sample is this many stretches of this many pixels, evenly spread.
	stretches, stretchPixels = 8, 1024
	// transformBits is about what it takes to declare a transform.
	transformBits = 70
	// finePixels is the size from which an image is worth a finer search.
	finePixels = 1 << 18
)

// margins says that a way of coding repeats must save one part in so many. Both
// take time, and the cache's many symbols make a sample flatter it.
var margins = [...]int{byCache: 100, byCopies: 500}

// plan says how an image is coded.
type plan struct {
	transform transform
	repeats   repeats
	prices    prices // that decide which repeats are worth coding
}

// planner tries plans on a sample of an image.
type planner struct {
	width, total int
	pixels       []uint32
	tokens       []token
	counts       counts
	best         plan
	bestSize     int
}

func choosePlan(pix []byte, width int) *plan {
	total := len(pix) / 4
	n := min(total, stretches*stretchPixels)
	p := &planner{width: width, total: total, pixels: make([]uint32, n), tokens: make([]token, n), bestSize: math.MaxInt}
	var (
		transforms [fromAbove + 1]transform
		sizes      [fromAbove + 1]int
	)
	for i := range transforms {
		t := transform{predictor: predictor(i)}
		p.sample(pix, t)
		sizes[i] = p.size(t, nil)
		t.subtractGreen = true
		subtractGreen(p.pixels)
		size := p.size(t, nil)
		t.subtractGreen = size < sizes[i]
		transforms[i], sizes[i] = t, min(size, sizes[i])
	}
	// Prediction hides repeated pixels, so plain ones are always tried as well.
	predicted := fromLeft
	if sizes[fromAbove] < sizes[fromLeft] {
		predicted = fromAbove
	}
	for _, t := range []transform{transforms[noPredictor], transforms[predicted]} {
		if t.predictor != noPredictor && sizes[predicted] > sizes[noPredictor]+sizes[noPredictor]/16 {
			continue
		}
		p.sample(pix, t)
		t.fitMixing(p.pixels, total)
		t.mixColors(p.pixels)
		p.try(t)
	}
	return &p.best
}

func (p *planner) sample(pix []byte, t transform) {
	if len(p.pixels) == p.total {
		t.apply(p.pixels, pix, 0, p.width)
		return
	}
	for i := range stretches {
		lo := (p.total-len(p.pixels))*(2*i+1)/(2*stretches) + i*stretchPixels
		t.apply(p.pixels[i*stretchPixels:][:stretchPixels], pix, lo, p.width)
	}
}

// size counts the sample's symbols, and returns the bits that it suggests for the whole image.
func (p *planner) size(t transform, tokens []token) int {
	clear(p.counts[:])
	p.counts.add(p.pixels, tokens)
	size, used := p.counts.estimate()
	// A code fits its own sample better than the rest, by about 0.7 bits a symbol.
	size += (size + used*7/10) * (p.total - len(p.pixels)) / len(p.pixels)
	if t.predictor != noPredictor {
		size += transformBits + size/1000 // so that the sample's noise does not decide
	}
	return size + used*symbolBits
}

// drift returns about how many bits groups of bands will save: half of what a
// code for each stretch of the sample would. It is greatest without prediction.
func (p *planner) drift() (saved int) {
	if len(p.pixels) == p.total {
		return 0
	}
	size := func(pixels []uint32) int {
		clear(p.counts[:])
		p.counts.add(pixels, nil)
		size, used := p.counts.estimate()
		return size + used
	}
	for stretch := range slices.Chunk(p.pixels, stretchPixels) {
		saved -= size(stretch)
	}
	return max(saved+size(p.pixels), 0) / 2 * p.total / len(p.pixels)
}

// try tries each way of coding repeats on the sample, which t has been applied to.
func (p *planner) try(t transform) {
	trial := plan{transform: t}
	consider := func(size int) {
		if size < p.bestSize {
			p.best, p.bestSize = trial, size
		}
	}
	drift, plain := p.drift(), p.size(t, nil)
	var guess prices
	guess.guess(&p.counts)
	trial.prices = guess
	if len(p.pixels) < p.total && plain < p.total/8 {
		// The sample is of one colour. If the rest is not quite, literals would cost a bit a channel.
		trial.repeats = byCache
	}
	consider(plain - drift)
	for _, trial.repeats = range []repeats{byCache, byCopies} {
		// The first round finds the prices for the second.
		trial.prices = guess
		for range 2 {
			trial.repeats.find(p.tokens, p.pixels, p.width, &trial.prices)
			size := p.size(t, p.tokens)
			if size == plain {
				break
			}
			size -= size * (drift * 1024 / max(plain, 1)) / 1024 // what is left as literals drifts as before
			consider(size + size/margins[trial.repeats])
			if size > p.bestSize+p.bestSize/32 {
				break
			}
			trial.prices.learn(&p.counts)
		}
	}
}

// fitMixing sets the three factors of the colour transform, each by ever
// smaller steps, from a sample of an image of total pixels.
func (t *transform) fitMixing(sample []uint32, total int) {
	pixels := slices.Clone(sample)
	// A gain must stand out from the sample's noise, and pay for the transform.
	margin := 40 + transformBits*len(pixels)/total
	// The search ends at step last, or at step patience if it has found nothing.
	last, patience := int8(2), int8(8)
	if total >= finePixels {
		last, patience, margin = 1, 2, 200 // it must pay for the transform's time too
	}
	var varying uint32
	for _, p := range pixels {
		varying |= p ^ pixels[0]
	}
	fit := func(target, source uint) int8 {
		if uint8(varying>>target) == 0 || uint8(varying>>source) == 0 {
			return 0
		}
		size := func(factor int8) int {
			var counts [256]uint32
			for _, p := range pixels {
				counts[uint8(p>>(target&31)-share(factor, p>>(source&31)))]++
			}
			size, _ := huffman.Estimate(counts[:])
			return size
		}
		best, bestSize := int8(0), size(0)-margin
		for step := int8(32); step >= last && (step >= patience || best != 0); step /= 2 {
			for _, factor := range [2]int8{best + step, best - step} {
				if size := size(factor); size < bestSize {
					best, bestSize = factor, size
				}
			}
		}
		return best
	}
	const red, green, blue = 16, 8, 0
	t.greenToRed = fit(red, green)
	t.redToBlue = fit(blue, red)
	transform{redToBlue: t.redToBlue}.mixColors(pixels)
	t.greenToBlue = fit(blue, green)
}
