// Package check gathers the findings of a trace, and says what they amount to.
package check

import (
	"cmp"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// What is kept of the repeats of a finding. All are counted.
const (
	maxWordings = 4
	maxNumbers  = 8
	maxReaders  = 16
)

// Result is what was found in one input. Its memory is bounded, whatever the input's length.
type Result struct {
	// Ignore lists the ids of rules that are silenced.
	Ignore []string

	groups   []*group
	ignored  int
	links    []*trace.Link
	lastLink *trace.Link

	messages, apdus int
	// unanswered counts the APDUs that got no response.
	unanswered int
}

// group is the findings with one id, severity and side.
type group struct {
	decode.Finding
	count    int
	wordings []wording
}

// wording is the findings of a group that have the same message.
type wording struct {
	message string
	count   int
	numbers []int
}

// Add takes in an event of either level, and calls found with each finding that is not silenced. found may be nil.
func (r *Result) Add(e *trace.Event, found func(*decode.Finding)) {
	switch {
	case e.Kind == trace.APDU:
		if r.apdus++; len(e.Response().Data) == 0 {
			r.unanswered++
		}
		return
	case e.Level == trace.APDULevel:
		return
	case e.Kind == trace.Message:
		r.messages++
	}
	if e.Link != r.lastLink {
		r.noteLink(e.Link)
	}
	for i := range e.Findings {
		f := &e.Findings[i]
		if slices.Contains(r.Ignore, f.ID) {
			r.ignored++
			continue
		}
		if r.groupOf(f).add(f); found != nil {
			found(f)
		}
	}
}

func (r *Result) noteLink(link *trace.Link) {
	r.lastLink = link
	if at := slices.IndexFunc(r.links, func(l *trace.Link) bool { return l.Name == link.Name }); at >= 0 {
		r.links[at] = link
	} else if len(r.links) < maxReaders {
		r.links = append(r.links, link)
	}
}

func (r *Result) groupOf(f *decode.Finding) *group {
	for _, g := range r.groups {
		if g.Severity == f.Severity && g.Side == f.Side && g.ID == f.ID {
			return g
		}
	}
	r.groups = append(r.groups, &group{Finding: *f})
	return r.groups[len(r.groups)-1]
}

func (g *group) add(f *decode.Finding) {
	g.count++
	at := slices.IndexFunc(g.wordings, func(w wording) bool { return w.message == f.Message })
	if at < 0 {
		if at = len(g.wordings); at == maxWordings {
			return
		}
		g.wordings = append(g.wordings, wording{message: f.Message})
	}
	w := &g.wordings[at]
	if w.count++; len(w.numbers) < maxNumbers {
		w.numbers = append(w.numbers, f.N)
	}
}

// Fails reports whether anything was found at or above a severity.
func (r *Result) Fails(threshold decode.Severity) bool {
	return slices.ContainsFunc(r.groups, func(g *group) bool { return g.Severity >= threshold })
}

// sorted returns the groups, worst first and then in the order of the trace.
func (r *Result) sorted() []*group {
	return slices.SortedStableFunc(slices.Values(r.groups), func(a, b *group) int {
		return cmp.Or(cmp.Compare(b.Severity, a.Severity), cmp.Compare(a.N, b.N))
	})
}

func (r *Result) count(keep func(*group) bool) (n int) {
	for _, g := range r.groups {
		if keep(g) {
			n += g.count
		}
	}
	return n
}
