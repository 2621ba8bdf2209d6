// Package align lines up two sequences with few edits, in time that is linear in their length.
//
// Up to the cost of its lookahead in insertions, the result is the cheapest possible. Beyond that it is
// the better of two heuristics, and still a valid alignment.
package align

// Token stands for an element. Two tokens match if their Whole is equal. Failing that, one may
// replace the other if their Key is equal, or at a higher cost if their Kin is.
type Token struct{ Whole, Key, Kin uint64 }

const (
	// editCost is that of an insertion, a deletion, or a replacement with the same Key.
	editCost = 2
	// kinCost is less than a deletion and an insertion. Twice it is more, so no match is given up for it.
	kinCost = 3
)

// Pair joins an index of the first sequence to one of the second.
type Pair struct{ A, B int }

// Aligner aligns one pair of sequences after another, reusing its memory.
type Aligner struct{ search }

// Pairs returns the elements that match or replace each other, in order. lookahead is [MaxEdits] or [QuickEdits].
func (s *Aligner) Pairs(a, b []Token, lookahead int) []Pair {
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	// What can pair with nothing only costs time. Without it, a long insertion is often no edit at all.
	keptA, placesA := pairable(a, b)
	keptB, placesB := pairable(b, a)
	pairs, exact := s.appendPairs(nil, keptA, keptB, Pair{}, lookahead)
	if !exact {
		if anchored := s.betweenAnchors(keptA, keptB); cost(keptA, keptB, anchored) < cost(keptA, keptB, pairs) {
			pairs = anchored
		}
	}
	for i, p := range pairs {
		pairs[i] = Pair{placesA[p.A], placesB[p.B]}
	}
	return pairs
}

// pairable returns the tokens that have a possible partner among others, and their indexes.
func pairable(tokens, others []Token) (kept []Token, places []int) {
	present := make(map[uint64]bool)
	for _, t := range others {
		present[t.Kin], present[t.Key], present[t.Whole] = true, true, true
	}
	kept, places = make([]Token, 0, len(tokens)), make([]int, 0, len(tokens))
	for i, t := range tokens {
		if present[t.Kin] || present[t.Key] || present[t.Whole] {
			kept, places = append(kept, t), append(places, i)
		}
	}
	return kept, places
}

// cost adds up the insertions, deletions and replacements that pairs leave.
func cost(a, b []Token, pairs []Pair) int {
	total := editCost * (len(a) + len(b) - 2*len(pairs))
	for _, p := range pairs {
		switch {
		case a[p.A].Whole == b[p.B].Whole:
		case a[p.A].Key == b[p.B].Key:
			total += editCost
		default:
			total += kinCost
		}
	}
	return total
}
