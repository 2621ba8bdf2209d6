package filter

import (
	"cmp"
	"slices"
)

// condition is a node of a compiled expression.
type condition interface {
	holds(m *Matcher) bool
	// cost ranks conditions by the work that they ask of a matcher.
	cost() cost
}

type cost uint8

const (
	rowCost cost = iota
	summaryCost
	treeCost
)

type negation struct{ condition }

func (n negation) holds(m *Matcher) bool { return !n.condition.holds(m) }

// junction is a run of && or of ||, cheapest operand first, so that a tree is built as seldom as can be.
type junction struct {
	operands []condition
	// decisive is the result of an operand that settles the whole: true for ||, false for &&.
	decisive bool
	dearest  cost
}

func join(operands []condition, decisive bool) condition {
	if len(operands) == 1 {
		return operands[0]
	}
	slices.SortStableFunc(operands, func(a, b condition) int { return cmp.Compare(a.cost(), b.cost()) })
	return &junction{operands, decisive, operands[len(operands)-1].cost()}
}

func (j *junction) holds(m *Matcher) bool {
	for _, operand := range j.operands {
		if operand.holds(m) == j.decisive {
			return j.decisive
		}
	}
	return !j.decisive
}

func (j *junction) cost() cost { return j.dearest }

// verdict is what a predicate makes of one value.
type verdict uint8

const (
	no verdict = iota
	yes
	// hidden means that the answer depends on a masked byte.
	hidden
)

func verdictOf(holds bool) verdict {
	if holds {
		return yes
	}
	return no
}

type predicate func(v *value) verdict

func present(*value) verdict { return yes }

// test applies a predicate to each occurrence of an operand, and holds if one satisfies it.
type test struct {
	operand   operand
	predicate predicate
	// none is for != and not in: the operand must occur, and no occurrence may satisfy the predicate.
	none bool
}

func (t *test) holds(m *Matcher) bool {
	values := t.operand.values(m)
	if t.none {
		for i := range values {
			if t.predicate(&values[i]) != no {
				return false
			}
		}
		return len(values) > 0
	}
	for i := range values {
		if t.predicate(&values[i]) == yes {
			return true
		}
	}
	return false
}

func (t *test) cost() cost { return t.operand.field.cost }
