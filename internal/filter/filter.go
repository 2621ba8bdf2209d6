// Package filter is the expression language of --filter and of the terminal UI, in the manner
// of Wireshark's display filters. docs/filters.md describes it.
//
// A value is read according to the field that it is compared with, and whatever could be read
// in two ways, or could never match, is refused: a wrong match would go unnoticed.
package filter

import (
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	// MaxLength is the longest expression, in bytes.
	MaxLength = 1 << 16
	// MaxDepth is the deepest nesting of parentheses and negations.
	MaxDepth = 100
)

// Filter is a compiled expression. It never changes, so goroutines may share it.
// The nil Filter matches every event.
type Filter struct {
	text string
	root condition
}

// Compile parses an expression. A blank one matches every event. The error is a [*SyntaxError].
func Compile(text string) (*Filter, error) {
	if strings.TrimSpace(text) == "" {
		return &Filter{}, nil
	}
	root, err := parse(text)
	if err != nil {
		err.Text = text
		return nil, err
	}
	return &Filter{text, root}, nil
}

// String returns the text that the filter was made from.
func (f *Filter) String() string {
	if f == nil {
		return ""
	}
	return f.text
}

// Matcher applies a filter to event after event, reusing its memory. It is for one goroutine.
type Matcher struct {
	// ShowSecrets lets masked values match.
	ShowSecrets bool

	root  condition
	event *trace.Event
	// tree and summary belong to event if described and summarised are set.
	tree                  decode.Tree
	summary               []byte
	described, summarised bool
	// values and text are scratch space for one test.
	values []value
	text   []byte
}

// Matcher returns a new matcher for the filter.
func (f *Filter) Matcher() *Matcher {
	if f == nil {
		return &Matcher{}
	}
	return &Matcher{root: f.root}
}

// Match reports whether the expression holds for e.
func (m *Matcher) Match(e *trace.Event) bool {
	if m.root == nil {
		return true
	}
	m.event, m.described, m.summarised = e, false, false
	return m.root.holds(m)
}

func (m *Matcher) fields() []decode.Field {
	if !m.described {
		m.tree.ShowSecrets, m.described = m.ShowSecrets, true
		m.event.Describe(&m.tree)
	}
	return m.tree.Fields
}

func (m *Matcher) summaryText() []byte {
	if !m.summarised {
		m.summary, m.summarised = m.event.AppendSummary(m.summary[:0], m.ShowSecrets), true
	}
	return m.summary
}
