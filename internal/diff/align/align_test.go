package align

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// randomTokens draws from a number of commands with a number of answers each.
func randomTokens(r *rand.Rand, count, commands, answers int) []Token {
	tokens := make([]Token, count)
	for i := range tokens {
		tokens[i] = token(r.IntN(commands), r.IntN(answers))
	}
	return tokens
}

func token(command, answer int) Token {
	scramble := func(a, b int) uint64 { return rand.NewPCG(uint64(a), uint64(b)).Uint64() }
	return Token{Whole: scramble(command, answer+1), Key: scramble(command, 0), Kin: scramble(command/2, -1)}
}

// leastCost is the textbook table.
func leastCost(a, b []Token) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j * editCost
	}
	for i := range a {
		above := slices.Clone(row)
		row[0] += editCost
		for j := range b {
			row[j+1] = min(row[j], above[j+1]) + editCost
			if a[i].Whole == b[j].Whole {
				row[j+1] = min(row[j+1], above[j])
			} else if a[i].Key == b[j].Key {
				row[j+1] = min(row[j+1], above[j]+editCost)
			} else if a[i].Kin == b[j].Kin {
				row[j+1] = min(row[j+1], above[j]+kinCost)
			}
		}
	}
	return row[len(b)]
}

// validCost aligns, checks that the pairs are in order and allowed, and returns the cost.
func validCost(t testing.TB, a, b []Token) int {
	t.Helper()
	pairs, last := new(Aligner).Pairs(a, b, MaxEdits), Pair{-1, -1}
	for _, p := range pairs {
		if p.A <= last.A || p.B <= last.B || a[p.A].Kin != b[p.B].Kin {
			t.Fatalf("pair %v after %v is not allowed", p, last)
		}
		last = p
	}
	return cost(a, b, pairs)
}

func TestLeastCost(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		commands, answers := 1+r.IntN(5), 1+r.IntN(3)
		a, b := randomTokens(r, r.IntN(25), commands, answers), randomTokens(r, r.IntN(25), commands, answers)
		if got, want := validCost(t, a, b), leastCost(a, b); got != want {
			t.Fatalf("cost %d, want %d, for\n%v\n%v", got, want, a, b)
		}
	}
}

func TestBeyondTheLimit(t *testing.T) {
	const size, many = 12 * MaxEdits, 3 * MaxEdits
	r := rand.New(rand.NewPCG(3, 4))
	for _, commands := range []int{4, 1000, 1 << 30} {
		a := randomTokens(r, size, commands, 2)
		scattered, answered := slices.Clone(a), slices.Clone(a)
		for range many {
			at := r.IntN(len(scattered))
			scattered = slices.Delete(scattered, at, at+1)
		}
		for i := range answered {
			answered[i].Whole++
		}
		for _, c := range []struct {
			name string
			b    []Token
			most int
		}{
			{"scattered deletions", scattered, many},
			{"a long insertion", slices.Insert(slices.Clone(a), size/2, randomTokens(r, many, commands, 2)...), many},
			{"a moved block", slices.Concat(a[many:], a[:many]), 2 * many},
			{"new answers, and a long deletion", slices.Delete(answered, size/2, size/2+many), size},
		} {
			if got := validCost(t, a, c.b); got > c.most*editCost*101/100 {
				t.Errorf("%d commands, %s: cost %d, want within 1%% of %d", commands, c.name, got, c.most*editCost)
			}
		}
	}
}

// One element that is unique, and has moved, must not pull a repetitive conversation out of line.
func TestMisleadingAnchor(t *testing.T) {
	a, b := []Token{token(9, 0)}, []Token{}
	const rounds = 2 * MaxEdits
	for range rounds {
		a, b = append(a, token(1, 0), token(2, 0)), append(b, token(1, 0), token(2, 1))
	}
	if got := validCost(t, a, append(b, a[0])); got != (rounds+2)*editCost {
		t.Errorf("cost %d, want %d", got, (rounds+2)*editCost)
	}
}

func FuzzPairs(f *testing.F) {
	f.Add([]byte("abcabba"), []byte("cbabac"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var sides [2][]Token
		for i, data := range [...][]byte{first, second} {
			for _, c := range data[:min(len(data), MaxEdits/2)] {
				sides[i] = append(sides[i], token(int(c&7), int(c>>3&3)))
			}
		}
		if got, want := validCost(t, sides[0], sides[1]), leastCost(sides[0], sides[1]); got != want {
			t.Errorf("cost %d, want %d", got, want)
		}
	})
}
