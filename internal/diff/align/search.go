package align

import "slices"

// MaxEdits is how many edits one round of the search looks ahead. A round takes its square in
// steps and moves on by at least as many elements, which bounds the time on any input.
const MaxEdits = 512

// search is the furthest-reaching form of edit distance (Ukkonen, "Algorithms for approximate
// string matching", 1985). Diagonal k holds the points where b is k elements further on than a.
type search struct {
	a, b []Token
	// reach holds, at d*d+d+k, how many elements of a are behind the furthest point on diagonal k
	// that d edits lead to, or unreached.
	reach []int32
}

const unreached = -1

// appendPairs aligns a and b, which begin at origin. exact says that no alignment has fewer edits.
func (s *search) appendPairs(pairs []Pair, a, b []Token, origin Pair) (_ []Pair, exact bool) {
	exact = true
	for s.a, s.b = a, b; len(s.a) > 0 && len(s.b) > 0; {
		d, k := s.round()
		x := s.at(d, k)
		pairs = s.appendPath(pairs, d, k, origin)
		s.a, s.b, origin = s.a[x:], s.b[x+k:], Pair{origin.A + x, origin.B + x + k}
		exact = exact && len(s.a)+len(s.b) == 0
	}
	return pairs, exact
}

// round returns the edits and the diagonal that lead to the end or, failing that, furthest.
func (s *search) round() (d, k int) {
	s.reach = s.reach[:0]
	last := len(s.b) - len(s.a)
	for d = 0; ; d++ {
		for k = -d; k <= d; k++ {
			x, _ := s.enter(d, k)
			for x != unreached && x < len(s.a) && x+k < len(s.b) && s.a[x].Whole == s.b[x+k].Whole {
				x++
			}
			if s.reach = append(s.reach, int32(x)); k == last && x == len(s.a) {
				return d, k
			}
		}
		if d == MaxEdits {
			return d, s.furthest(d, last)
		}
	}
}

// furthest returns the diagonal that has come furthest, and of several the nearest to last.
func (s *search) furthest(d, last int) (best int) {
	for k := -d; k <= d; k++ {
		lead := 2*s.at(d, k) + k - (2*s.at(d, best) + best)
		if s.at(d, k) != unreached && (lead > 0 || lead == 0 && k <= last) {
			best = k
		}
	}
	return best
}

func (s *search) at(d, k int) int {
	if k < -d || k > d {
		return unreached
	}
	return int(s.reach[d*d+d+k])
}

// enter returns where edit number d leads on diagonal k, and the diagonal that it comes from.
// A replacement wins a tie.
func (s *search) enter(d, k int) (x, from int) {
	if d == 0 {
		return 0, 0
	}
	x, from = s.at(d-1, k), k
	if x != unreached && x < len(s.a) && x+k < len(s.b) && s.a[x].Key == s.b[x+k].Key {
		x++
	}
	if deleted := s.at(d-1, k+1); deleted != unreached && deleted >= x && deleted < len(s.a) {
		x, from = deleted+1, k+1
	}
	if inserted := s.at(d-1, k-1); inserted > x && inserted+k <= len(s.b) {
		x, from = inserted, k-1
	}
	return x, from
}

// appendPath retraces the way to the furthest point of d edits on diagonal k.
func (s *search) appendPath(pairs []Pair, d, k int, origin Pair) []Pair {
	first := len(pairs)
	for ; d >= 0; d-- {
		start, from := s.enter(d, k)
		if from == k && d > 0 {
			start = s.at(d-1, k)
		}
		for x := s.at(d, k) - 1; x >= start; x-- {
			pairs = append(pairs, Pair{origin.A + x, origin.B + x + k})
		}
		k = from
	}
	slices.Reverse(pairs[first:])
	return pairs
}
