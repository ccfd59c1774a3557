package vp8l

// token says how a pixel is coded. Besides the two constants, it is the symbol
// of a slot in the colour cache, or a copy that starts at the pixel.
type token uint32

const (
	literal token = iota
	covered       // by a copy that began earlier
)

const (
	cacheBits = 10
	maxLength = 1 << 12
	// distanceBits is what a token has for the distance code, and maxDistance fits in it.
	distanceBits, maxDistance = 19, 1 << 18
	// neighbourCodes is how many distance codes stand for pixels nearby; plain distances follow.
	neighbourCodes = 120
	codeAbove      = 1
	searchBits     = 13
)

// codesToLeft holds the distance codes of the nearest pixels in the same row.
var codesToLeft = [...]int{1: 2, 2: 6, 3: 14, 4: 24}

func newCopy(length, distanceCode int) token {
	return token(1<<31 | (length-1)<<distanceBits | (distanceCode - 1))
}

// length returns a copy's length less one.
func (t token) length() uint32 { return uint32(t) >> distanceBits % maxLength }

// distance returns a copy's distance code less one.
func (t token) distance() uint32 { return uint32(t) % (1 << distanceBits) }

// repeats is a way to code pixels that have occurred before.
type repeats uint8

const (
	noRepeats repeats = iota
	// byCache suits an image in which a few pixels are common throughout. One
	// symbol for a whole pixel also avoids the least cost of a bit for each channel.
	byCache
	// byCopies suits an image whose pixels come back soon, if at all.
	byCopies
)

// find sets the tokens of a strip. It refers to no pixel before the strip.
func (r repeats) find(tokens []token, pixels []uint32, width int, p *prices) {
	switch r {
	case byCache:
		findCached(tokens, pixels, p)
	case byCopies:
		findCopies(tokens, pixels, width, p)
	}
}

// hash is the format's, for the colour cache.
func hash(pixel uint32, bits uint) uint32 { return pixel * 0x1e35a7bd >> (32 - bits) }

// matchLength counts the pixels from at on that equal those at the given distance before.
func matchLength(pixels []uint32, at, distance int) int {
	here := pixels[at:min(at+maxLength, len(pixels))]
	before := pixels[at-distance:][:len(here)]
	for n, pixel := range here {
		if pixel != before[n] {
			return n
		}
	}
	return len(here)
}

func setCopy(tokens []token, t token) {
	tokens[0] = t
	for i := range t.length() {
		tokens[1+i] = covered
	}
}

// findCached codes pixels by the colour cache, and runs as copies.
func findCached(tokens []token, pixels []uint32, p *prices) {
	// Slots start with pixels that do not hash to them: what earlier strips left is unknown.
	cache := [1 << cacheBits]uint32{0: 1}
	for i := 0; i < len(pixels); {
		pixel := pixels[i]
		slot := hash(pixel, cacheBits)
		hit, t := token(cacheAt+slot), literal
		if cache[slot] == pixel {
			t = hit
		}
		cache[slot], tokens[i] = pixel, t
		i++
		if i+2 >= len(pixels) || (pixels[i]^pixel)|(pixels[i+1]^pixel)|(pixels[i+2]^pixel) != 0 {
			continue
		}
		n := matchLength(pixels, i, 1)
		if run := newCopy(n, codesToLeft[1]); p.ofCopy(run) < n*int(p[hit]) {
			setCopy(tokens[i:], run)
		} else {
			for j := range n {
				tokens[i+j] = hit
			}
		}
		i += n
	}
}

// distanceCode returns the code for a distance back from a pixel.
func distanceCode(distance, width int) int {
	switch {
	case distance == width:
		return codeAbove
	case distance < len(codesToLeft):
		return codesToLeft[distance]
	}
	return distance + neighbourCodes
}

// saving returns how much a copy of these pixels saves over literals.
func (p *prices) saving(t token, pixels []uint32) int {
	saved := -p.ofCopy(t)
	for _, pixel := range pixels {
		saved += p.ofLiteral(pixel)
	}
	return saved
}

// findCopies codes pixels as copies where that is cheaper than literals, as even
// a copy of one pixel can be. It tries where the pixel last occurred, where it
// last did with the same successor, and the row above.
func findCopies(tokens []token, pixels []uint32, width int, p *prices) {
	var latest, latestPair [1 << searchBits]int32
	clear(tokens)
	done := 0 // the end of the last match
	for i, pixel := range pixels {
		next := pixels[min(i+1, len(pixels)-1)]
		one, two := &latest[hash(pixel, searchBits)], &latestPair[hash(pixel*0x9e3779b1+next, searchBits)]
		candidates := [...]int{int(*one), int(*two), i - width}
		*one, *two = int32(i), int32(i)
		if i < done || pixels[candidates[0]] != pixel && pixels[candidates[1]] != pixel {
			continue
		}
		best, bestSaving, longest := literal, 0, 0
		for _, from := range candidates {
			if from < 0 || uint(i-from-1) >= maxDistance || pixels[from] != pixel {
				continue
			}
			n := matchLength(pixels, i, i-from)
			t := newCopy(n, distanceCode(i-from, width))
			if saving := p.saving(t, pixels[i:i+n]); saving > bestSaving {
				best, bestSaving = t, saving
			}
			longest = max(longest, n)
		}
		// If the longest match does not pay, no part of it will.
		if done = i + longest; best != literal {
			setCopy(tokens[i:], best)
			done = i + int(best.length()) + 1
		}
	}
}
