package align

import "slices"

// A round of the search takes in the order of the square of its edits in steps, and moves on by
// at least as many elements as it has edits. That bounds the time on any input.
const (
	// MaxEdits is the lookahead that is affordable once for a long sequence.
	MaxEdits = 512
	// QuickEdits is one that is affordable all along it. Rounds after the first have that.
	QuickEdits = 96
)

// search is the furthest-reaching form of edit distance. Diagonal k holds the points where b is
// k elements further on than a. The cost never falls along a diagonal, so its furthest point is all that matters.
type search struct {
	a, b []Token
	// reach holds, at [d][k+d/editCost], how many elements of a are behind the furthest point on
	// diagonal k that costs no more than d, or unreached. Its rows are parts of cells.
	reach [][]int32
	cells []int32
}

const unreached = -1

// appendPairs aligns a and b, which begin at origin. exact says that no alignment is cheaper.
func (s *search) appendPairs(pairs []Pair, a, b []Token, origin Pair, lookahead int) (_ []Pair, exact bool) {
	s.a, s.b, exact = a, b, true
	for ; len(s.a) > 0 && len(s.b) > 0; lookahead = QuickEdits {
		d, k := s.round(lookahead)
		x := s.at(d, k)
		pairs = s.appendPath(pairs, d, k, origin)
		s.a, s.b, origin = s.a[x:], s.b[x+k:], Pair{origin.A + x, origin.B + x + k}
		exact = exact && len(s.a)+len(s.b) == 0
	}
	return pairs, exact
}

// round returns the cost and the diagonal that lead to the end or, failing that, furthest.
func (s *search) round(edits int) (d, k int) {
	s.reach, s.cells = s.reach[:0], s.cells[:0]
	last := len(s.b) - len(s.a)
	for d = 0; ; d++ {
		first := len(s.cells)
		for k = -d / editCost; k <= d/editCost; k++ {
			x, _, _ := s.enter(d, k)
			for x != unreached && x < len(s.a) && x+k < len(s.b) && s.a[x].Whole == s.b[x+k].Whole {
				x++
			}
			s.cells = append(s.cells, int32(x))
		}
		if s.reach = append(s.reach, s.cells[first:]); s.at(d, last) == len(s.a) {
			return d, last
		}
		if d == edits*editCost {
			return d, s.furthest(d, last)
		}
	}
}

// furthest returns the diagonal that has come furthest, and of several the nearest to last.
func (s *search) furthest(d, last int) (best int) {
	for k := -d / editCost; k <= d/editCost; k++ {
		lead := 2*s.at(d, k) + k - (2*s.at(d, best) + best)
		if s.at(d, k) != unreached && (lead > 0 || lead == 0 && k <= last) {
			best = k
		}
	}
	return best
}

func (s *search) at(d, k int) int {
	if d >= 0 {
		if row := s.reach[d]; uint(k+len(row)/2) < uint(len(row)) {
			return int(row[k+len(row)/2])
		}
	}
	return unreached
}

// enter returns the furthest point on diagonal k where an edit brings the cost to d, and the cost
// and the diagonal before that edit. A replacement wins a tie.
func (s *search) enter(d, k int) (x, before, from int) {
	if d == 0 {
		return 0, unreached, 0
	}
	x, before, from = s.at(d-1, k), d-1, k
	if x != unreached && x < len(s.a) && x+k < len(s.b) {
		if s.at(d-editCost, k) == x && s.a[x].Key == s.b[x+k].Key {
			x, before = x+1, d-editCost
		} else if s.at(d-kinCost, k) == x && s.a[x].Kin == s.b[x+k].Kin {
			x, before = x+1, d-kinCost
		}
	}
	if deleted := s.at(d-editCost, k+1); deleted != unreached && deleted >= x && deleted < len(s.a) {
		x, before, from = deleted+1, d-editCost, k+1
	}
	if inserted := s.at(d-editCost, k-1); inserted > x && inserted+k <= len(s.b) {
		x, before, from = inserted, d-editCost, k-1
	}
	return x, before, from
}

// appendPath retraces the way to the furthest point of cost d on diagonal k.
func (s *search) appendPath(pairs []Pair, d, k int, origin Pair) []Pair {
	first := len(pairs)
	for d != unreached {
		start, before, from := s.enter(d, k)
		if from == k && d > 0 {
			start = s.at(before, k)
		}
		for x := s.at(d, k) - 1; x >= start; x-- {
			pairs = append(pairs, Pair{origin.A + x, origin.B + x + k})
		}
		d, k = before, from
	}
	slices.Reverse(pairs[first:])
	return pairs
}
