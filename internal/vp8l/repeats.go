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

// findCopies codes a pixel as a copy of its last occurrence, or of the row
// above, where that is cheaper than literals. Even a copy of one pixel can be.
func findCopies(tokens []token, pixels []uint32, width int, p *prices) {
	var latest [1 << searchBits]int32
	for i := 0; i < len(pixels); i++ {
		pixel := pixels[i]
		slot := &latest[hash(pixel, searchBits)]
		from := int(*slot)
		*slot, tokens[i] = int32(i), literal
		if pixels[from] != pixel || uint(i-from-1) >= maxDistance {
			continue
		}
		n, code := matchLength(pixels, i, i-from), i-from+neighbourCodes
		if i-from < len(codesToLeft) {
			code = codesToLeft[i-from]
		}
		if i >= width && pixels[i-width] == pixel {
			if above := matchLength(pixels, i, width); above > n || above == n && from < i-1 {
				n, code = above, codeAbove
			}
		}
		t := newCopy(n, code)
		price := p.ofCopy(t)
		for j := 0; j < n && price >= 0; j++ {
			price -= p.ofLiteral(pixels[i+j])
		}
		if price < 0 {
			setCopy(tokens[i:], t)
		} else {
			clear(tokens[i : i+n])
		}
		for range n - 1 {
			i++
			latest[hash(pixels[i], searchBits)] = int32(i)
		}
	}
}
