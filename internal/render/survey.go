package render

import (
	"cmp"
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/splat"
)

const (
	// surveySize is about how many splats stand in for a scene when cameras are placed.
	surveySize = 12000
	// subjectReach is where the backdrop begins, in median distances from the scene's median point.
	subjectReach = 3.5
	// coreReach replaces it for an object that was scanned together with the walls
	// around it, which is the case when the splats from there to rimReach enclose it.
	coreReach, rimReach = 2, 5
	// strays is the share of the subject, at each end, that may fall outside its box or a picture.
	strays = 0.005
)

// mark is a splat that stands in for several, in the world frame.
type mark struct {
	at    vec
	alpha float64
	size  float64 // its largest standard deviation
	cover float64 // the area that they hide together
}

// survey is the rough shape of a scene.
type survey struct {
	subject   []mark // without skies and floaters
	backdrop  []mark // the rest
	low, high vec    // the subject's box
}

// newSurvey surveys a scene of at least one splat.
func newSurvey(s *splat.Scene) *survey {
	stride := (s.Len() + surveySize - 1) / surveySize
	marks := make([]mark, s.Len()/stride)
	for j := range marks {
		// An even stride would fall into step with the rows of a regular scene.
		i := j*stride + int(uint64(uint32(j)*0x9e3779b9)*uint64(stride)>>32)
		sizes := s.Sizes(i)
		slices.Sort(sizes[:])
		alpha, size := max(minAlpha, float64(s.Alpha[i])), float64(sizes[2])
		marks[j] = mark{point(s.Position, i).turned(), alpha, size, 2 * math.Pi * size * float64(sizes[1]) * alpha * float64(stride)}
	}

	var median vec
	for axis := range median {
		median[axis] = rank(marks, func(m *mark) float64 { return m.at[axis] }).at(0.5)
	}
	distance := func(m *mark) float64 { return m.at.sub(median).length() + m.size }
	typical := rank(marks, distance).at(0.5)
	split := func(marks []mark, reach float64) (within, beyond []mark) {
		for _, m := range marks {
			if distance(&m) <= reach*typical {
				within = append(within, m)
			} else {
				beyond = append(beyond, m)
			}
		}
		return within, beyond
	}
	v := new(survey)
	v.subject, v.backdrop = split(marks, subjectReach)
	core, rest := split(marks, coreReach)
	if rim, _ := split(rest, rimReach); encloses(rim, median) {
		v.subject, v.backdrop = core, rest
	}
	for axis := range median {
		along := rank(v.subject, func(m *mark) float64 { return m.at[axis] })
		v.low[axis], v.high[axis] = along.at(strays), along.at(1-strays)
	}
	return v
}

func (v *survey) middle() vec { return v.low.add(v.high).times(0.5) }
func (v *survey) size() vec   { return v.high.sub(v.low) }

// ranking is a measure of marks in rising order, each with the opacity of all up to it.
type ranking []struct{ value, upTo float64 }

func rank(marks []mark, measure func(*mark) float64) ranking {
	r := make(ranking, len(marks))
	for i := range marks {
		r[i].value, r[i].upTo = measure(&marks[i]), marks[i].alpha
	}
	slices.SortFunc(r, func(a, b struct{ value, upTo float64 }) int { return cmp.Compare(a.value, b.value) })
	for i := 1; i < len(r); i++ {
		r[i].upTo += r[i-1].upTo
	}
	return r
}

// at returns the value below which lies the given share of the opacity.
func (r ranking) at(share float64) float64 {
	i := 0
	for i < len(r)-1 && r[i].upTo < share*r[len(r)-1].upTo {
		i++
	}
	return r[i].value
}

// clearRun returns how far, up to limit, a disc of the given radius can travel in a
// unit direction before marks hide a good part of it.
func clearRun(marks []mark, from, direction vec, radius, limit float64) float64 {
	const steps, hidden = 64, 0.3
	var cover [steps]float64
	for i := range marks {
		way := marks[i].at.sub(from)
		along := way.dot(direction)
		if wide := radius + marks[i].size; along >= 0 && along < limit && way.dot(way)-along*along < wide*wide {
			cover[min(steps-1, int(along/limit*steps))] += min(marks[i].cover/(math.Pi*wide*wide), hidden/2) // one floater is no wall
		}
	}
	sum := 0.0
	for i, share := range cover {
		if sum += share; sum > hidden {
			return limit * float64(i) / steps
		}
	}
	return limit
}
