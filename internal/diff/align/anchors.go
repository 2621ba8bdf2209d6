package align

import (
	"cmp"
	"slices"
)

// betweenAnchors splits the problem at stretches that occur once in each sequence, as patience
// diff does with single lines. That finds the far side of an insertion too long for the search.
func (s *search) betweenAnchors(a, b []Token) (pairs []Pair) {
	var from Pair
	for _, anchor := range anchors(a, b) {
		pairs = s.appendStretch(pairs, a, b, from, anchor)
		pairs, from = append(pairs, anchor), Pair{anchor.A + 1, anchor.B + 1}
	}
	return s.appendStretch(pairs, a, b, from, Pair{len(a), len(b)})
}

// appendStretch aligns what lies between two anchors. If that holds a long insertion, the
// elements at its ends are paired first, as the search would find them partners within it by chance.
func (s *search) appendStretch(pairs []Pair, a, b []Token, from, to Pair) []Pair {
	end := to
	if excess := (to.A - from.A) - (to.B - from.B); excess > QuickEdits || excess < -QuickEdits {
		for ; from.A < to.A && from.B < to.B && a[from.A].Key == b[from.B].Key; from = (Pair{from.A + 1, from.B + 1}) {
			pairs = append(pairs, from)
		}
		for from.A < to.A && from.B < to.B && a[to.A-1].Key == b[to.B-1].Key {
			to = Pair{to.A - 1, to.B - 1}
		}
	}
	pairs, _ = s.appendPairs(pairs, a[from.A:to.A], b[from.B:to.B], from, QuickEdits)
	for ; to != end; to = (Pair{to.A + 1, to.B + 1}) {
		pairs = append(pairs, to)
	}
	return pairs
}

// anchors tries stretches of several widths, since a conversation of few commands has no short one that is unique.
func anchors(a, b []Token) (best []Pair) {
	byWhole, byKey := func(t Token) uint64 { return t.Whole }, func(t Token) uint64 { return t.Key }
	for _, value := range [...]func(Token) uint64{byWhole, byKey} {
		for _, width := range [...]int{1, 8, 32} {
			chain := longestChain(uniquePairs(windows(a, width, value), windows(b, width, value)))
			if len(chain) <= len(best) {
				continue
			}
			// The middle of a stretch is the surest: its ends may match by chance beside an edit.
			for i := range chain {
				chain[i].A += width / 2
				chain[i].B += width / 2
			}
			best = chain
		}
	}
	return best
}

// windows returns a rolling hash of each run of width tokens.
func windows(tokens []Token, width int, value func(Token) uint64) (hashes []uint64) {
	const factor = 0x9E3779B97F4A7C15
	var hash, oldest uint64 = 0, 1
	for range width - 1 {
		oldest *= factor
	}
	for i, t := range tokens {
		if hash = hash*factor + value(t); i >= width-1 {
			hashes = append(hashes, hash)
			hash -= oldest * value(tokens[i-width+1])
		}
	}
	return hashes
}

// uniquePairs returns the places of the values that occur once in each, in the order of a.
func uniquePairs(a, b []uint64) (pairs []Pair) {
	const repeated = -1
	index := func(values []uint64) map[uint64]int {
		places := make(map[uint64]int)
		for i, v := range values {
			if _, seen := places[v]; seen {
				i = repeated
			}
			places[v] = i
		}
		return places
	}
	inA, inB := index(a), index(b)
	for i, v := range a {
		if j, ok := inB[v]; ok && j != repeated && inA[v] != repeated {
			pairs = append(pairs, Pair{i, j})
		}
	}
	return pairs
}

// longestChain returns the most pairs that are in order in the second sequence too.
func longestChain(pairs []Pair) []Pair {
	// ends[n] is the pair with the least B that ends a chain of n+1.
	var ends []int
	before := make([]int, len(pairs))
	for i, p := range pairs {
		n, _ := slices.BinarySearchFunc(ends, p.B, func(end, b int) int { return cmp.Compare(pairs[end].B, b) })
		if n > 0 {
			before[i] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, i)
		}
		ends[n] = i
	}
	chain := make([]Pair, len(ends))
	for n := len(ends) - 1; n >= 0; n-- {
		if chain[n] = pairs[ends[n]]; n > 0 {
			ends[n-1] = before[ends[n]]
		}
	}
	return chain
}
