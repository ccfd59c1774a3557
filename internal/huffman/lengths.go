package huffman

// The alphabet in which both formats spell a code's word lengths: 0 to 15 stand
// for themselves, and three more symbols for runs.
const (
	repeatLast = 16 // 3 to 6 times
	fewZeros   = 17 // 3 to 10
	manyZeros  = 18 // 11 to 138

	// LengthSymbols is the size of that alphabet.
	LengthSymbols = 19

	maxLengthLength = 7
)

var extraBits = [LengthSymbols]uint{repeatLast: 2, fewZeros: 3, manyZeros: 7}

// Spelling is a code's word lengths, ready to be written.
type Spelling struct {
	steps []step
	code  [LengthSymbols]Word
}

type step struct{ symbol, extra uint8 }

// Spell sets s to the lengths of code's words.
func (s *Spelling) Spell(b *Builder, code []Word) {
	s.steps = s.steps[:0]
	for len(code) > 0 {
		length, run := uint8(code[0]), 1
		for run < len(code) && uint8(code[run]) == length {
			run++
		}
		code = code[run:]
		s.addRun(length, run)
	}
	var counts [LengthSymbols]uint32
	for _, step := range s.steps {
		counts[step.symbol]++
	}
	// Decoders differ over a code of one word, so there is always a second.
	for spare := 0; b.Build(s.code[:], counts[:], maxLengthLength) < 2; spare++ {
		counts[spare]++
	}
}

func (s *Spelling) addRun(length uint8, run int) {
	if length > 0 {
		s.steps = append(s.steps, step{symbol: length})
		run--
	}
	for run > 0 {
		next, n := step{symbol: length}, 1
		switch {
		case run < 3:
		case length > 0:
			n = min(run, 6)
			next = step{repeatLast, uint8(n - 3)}
		case run <= 10:
			n = run
			next = step{fewZeros, uint8(n - 3)}
		default:
			n = min(run, 138)
			next = step{manyZeros, uint8(n - 11)}
		}
		s.steps = append(s.steps, next)
		run -= n
	}
}

// WriteAlphabet writes the code that the lengths are spelled in, its symbols in the format's order.
func (s *Spelling) WriteAlphabet(w *Writer, order *[LengthSymbols]uint8) {
	n := LengthSymbols
	for n > 4 && s.code[order[n-1]] == 0 {
		n--
	}
	w.Put(uint64(n-4), 4)
	for _, symbol := range order[:n] {
		w.Put(uint64(s.code[symbol].Len()), 3)
	}
}

// WriteLengths writes the lengths.
func (s *Spelling) WriteLengths(w *Writer) {
	for _, step := range s.steps {
		word := s.code[step.symbol]
		w.Put(word.Bits()|uint64(step.extra)<<word.Len(), word.Len()+extraBits[step.symbol])
	}
}
