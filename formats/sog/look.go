package sog

import (
	"github.com/splatbuild/splatbuild/splat"
)

// look shows palette entries as the image coder will see them: as red less
// green, green, and blue less green. Each of the three is centred and scaled to
// the same spread, since halving a difference saves a bit in any of them.
type look struct {
	encoder *encoder
	k       int           // coefficients for each colour
	scaled  [3][256]uint8 // signed
	lengths [3][256]uint8 // their magnitudes
}

func (e *encoder) newLook(entries []uint32) *look {
	const (
		samples = 1024
		spread  = 20 // the mean magnitude, which leaves room for six times as much
	)
	l := &look{encoder: e, k: splat.Coefficients(e.scene.Bands)}
	var counts [3][256]int
	for i := range samples {
		red, green, blue := e.channels(entries[i*len(entries)/samples], l.k)
		for j, g := range green {
			counts[0][red[j]-g+128]++
			counts[1][g]++
			counts[2][blue[j]-g+128]++
		}
	}
	total := samples * l.k
	for c := range counts {
		median, deviations := 0, 0
		for below := counts[c][0]; 2*below < total; below += counts[c][median] {
			median++
		}
		for v, count := range counts[c] {
			deviations += count * max(v-median, median-v)
		}
		// A channel that hardly varies costs its bit a value in any order.
		deviations = max(deviations, total)
		for v := range 256 {
			scaled := min(max((v-median)*spread*total/deviations, -127), 127)
			l.scaled[c][v], l.lengths[c][v] = uint8(scaled), uint8(max(scaled, -scaled))
		}
	}
	return l
}

// load writes an entry's vector.
func (l *look) load(vector []uint8, entry uint32) {
	red, green, blue := l.encoder.channels(entry, l.k)
	for j, g := range green {
		vector[3*j], vector[3*j+1], vector[3*j+2] = l.scaled[0][red[j]-g+128], l.scaled[1][g], l.scaled[2][blue[j]-g+128]
	}
}

// byMagnitude returns the entries from the mildest to the wildest, so that rows
// of the centroid image that share a code have values of one size.
func (l *look) byMagnitude(entries []uint32) []uint32 {
	return sortedBy(entries, func(entry uint32) (sum uint32) {
		red, green, blue := l.encoder.channels(entry, l.k)
		for j, g := range green {
			sum += uint32(l.lengths[0][red[j]-g+128]) + uint32(l.lengths[1][g]) + uint32(l.lengths[2][blue[j]-g+128])
		}
		return sum
	})
}
