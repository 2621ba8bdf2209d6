package diff

import (
	"cmp"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
)

// findingKind is what makes findings on two sides the same. Their messages hold values that vary.
type findingKind struct {
	id       string
	severity decode.Severity
	side     decode.Side
}

// maxWordings is how many different messages are kept of a kind of finding, to choose an example from.
const maxWordings = 64

// findingGroup is the findings of one kind.
type findingGroup struct {
	count int
	// wordings has the first finding with each message.
	wordings []decode.Finding
}

func (g *findingGroup) has(message string) bool {
	return slices.ContainsFunc(g.wordings, func(f decode.Finding) bool { return f.Message == message })
}

// exampleBeyond returns a finding that other lacks, or else the first.
func (g *findingGroup) exampleBeyond(other *findingGroup) decode.Finding {
	return g.wordings[max(slices.IndexFunc(g.wordings, func(f decode.Finding) bool { return !other.has(f.Message) }), 0)]
}

type findingCounts map[findingKind]*findingGroup

// add counts findings, but for those about the capture, which say nothing of the firmware.
func (c findingCounts) add(findings decode.Findings) {
	for _, f := range findings {
		if f.Side == decode.Capture {
			continue
		}
		kind := findingKind{f.ID, f.Severity, f.Side}
		g := c[kind]
		if g == nil {
			g = new(findingGroup)
			c[kind] = g
		}
		if g.count++; len(g.wordings) < maxWordings && !g.has(f.Message) {
			g.wordings = append(g.wordings, f)
		}
	}
}

// findingChange is a kind of finding that one side has more often. Its example is from that side.
type findingChange struct {
	example  decode.Finding
	old, new int
}

// changedFindings returns the kinds whose number has changed, worst first.
func changedFindings(old, new findingCounts) (changes []findingChange) {
	for kind, g := range new {
		if before := cmp.Or(old[kind], &findingGroup{}); g.count > before.count {
			changes = append(changes, findingChange{g.exampleBeyond(before), before.count, g.count})
		}
	}
	for kind, g := range old {
		if after := cmp.Or(new[kind], &findingGroup{}); g.count > after.count {
			changes = append(changes, findingChange{g.exampleBeyond(after), g.count, after.count})
		}
	}
	slices.SortFunc(changes, func(a, b findingChange) int {
		x, y := &a.example, &b.example
		return cmp.Or(cmp.Compare(y.Severity, x.Severity), cmp.Compare(x.ID, y.ID), cmp.Compare(x.Side, y.Side))
	})
	return changes
}

func (c *findingChange) word() string {
	switch {
	case c.old == 0:
		return "new"
	case c.new == 0:
		return "gone"
	case c.new > c.old:
		return "more"
	}
	return "fewer"
}
