package palette

import (
	"context"
	"hash/maphash"
	"math/bits"

	"github.com/splatbuild/splatbuild/internal/alloc"
	"github.com/splatbuild/splatbuild/internal/codebook"
	"github.com/splatbuild/splatbuild/internal/parallel"
)

// keepDistinct returns the palette of all different vectors, or nil as soon as
// it has seen more than limit. Vectors with the same 64-bit hash count as
// equal: the seed is random, so no input can be made to collide.
func keepDistinct(ctx context.Context, values []float32, size, limit int) (*Palette, error) {
	// Most scenes pass the limit at once, so a batch goes little beyond it.
	n, batch := len(values)/size, min(10*piece, limit+piece)
	var (
		seed   = maphash.MakeSeed()
		hashes = make([]uint64, min(n, batch))
		slots  = make([]uint32, 2<<bits.Len(uint(min(n, limit)))) // an entry's number plus 1
		mask   = uint64(len(slots) - 1)
		known  = make([]uint64, 0, min(n, limit)) // each entry's hash
		firsts = make([]uint32, 0, min(n, limit)) // and its first vector
		labels = make([]uint16, n)
	)
	for start := 0; start < n; start += batch {
		hashes = hashes[:min(batch, n-start)]
		err := parallel.Ranges(ctx, len(hashes), piece, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				hashes[i] = maphash.Bytes(seed, alloc.Bytes(values[(start+i)*size:][:size]))
			}
		})
		if err != nil {
			return nil, err
		}
		for i, hash := range hashes {
			slot := hash & mask
			for slots[slot] != 0 && known[slots[slot]-1] != hash {
				slot = (slot + 1) & mask
			}
			if slots[slot] == 0 {
				if len(known) == limit {
					return nil, nil
				}
				known, firsts = append(known, hash), append(firsts, uint32(start+i))
				slots[slot] = uint32(len(known))
			}
			labels[start+i] = uint16(slots[slot] - 1)
		}
	}

	if len(firsts) < n {
		kept := alloc.Make[float32](len(firsts) * size)
		for entry, i := range firsts {
			copy(kept[entry*size:], values[int(i)*size:][:size])
		}
		values = kept
	}
	book := codebook.Fit(values)
	p := &Palette{Levels: book.Levels, Entries: make([]uint8, len(values)), Labels: labels}
	return p, parallel.Ranges(ctx, len(values), piece*size, func(lo, hi int) {
		book.Encode(p.Entries[lo:hi], values[lo:hi])
	})
}
