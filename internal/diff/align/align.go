// Package align lines up two sequences with few edits, in time that is linear in their length.
//
// Up to [MaxEdits] edits, the result has the fewest possible. Beyond that it is the better of two
// heuristics, and still a valid alignment.
package align

// Token stands for an element. Two tokens match if their Whole is equal. Failing that, one may
// replace the other, as one edit, if their Key is equal.
type Token struct{ Whole, Key uint64 }

// Pair joins an index of the first sequence to one of the second.
type Pair struct{ A, B int }

// Pairs returns the elements that match or replace each other, in order.
func Pairs(a, b []Token) []Pair {
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	// What can pair with nothing only costs time. Without it, a long insertion is often no edit at all.
	keptA, placesA := pairable(a, b)
	keptB, placesB := pairable(b, a)
	var s search
	pairs, exact := s.appendPairs(nil, keptA, keptB, Pair{})
	if !exact {
		if anchored := s.betweenAnchors(keptA, keptB); edits(keptA, keptB, anchored) < edits(keptA, keptB, pairs) {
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
	present := make(map[uint64]struct{})
	for _, t := range others {
		present[t.Whole], present[t.Key] = struct{}{}, struct{}{}
	}
	for i, t := range tokens {
		_, ok := present[t.Key]
		if !ok {
			_, ok = present[t.Whole]
		}
		if ok {
			kept, places = append(kept, t), append(places, i)
		}
	}
	return kept, places
}

// edits counts the insertions, deletions and replacements that pairs leave.
func edits(a, b []Token, pairs []Pair) int {
	count := len(a) + len(b) - 2*len(pairs)
	for _, p := range pairs {
		if a[p.A].Whole != b[p.B].Whole {
			count++
		}
	}
	return count
}
