package model

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode"
)

// Node is one entry of the detail tree: a finding, the explanation of one, or a field.
type Node struct {
	// Exactly one of Finding, Rule and Field is set.
	Finding *decode.Finding
	Rule    *decode.Rule
	Field   *decode.Field
	Depth   int
	// Foldable is set on a node that has children, and Open if they are shown.
	Foldable, Open bool
}

// key is the name under which the user's folding and place are remembered from row to row.
func (n *Node) key() string {
	switch {
	case n.Field != nil:
		return n.Field.Name
	case n.Finding != nil:
		return n.Finding.Severity.String()
	}
	return "rule"
}

// Detail is the findings, fields and bytes of the selected row. The node under its cursor and
// the selected byte follow each other.
type Detail struct {
	// Cursor's rows are indexes into Nodes.
	Cursor Cursor
	Nodes  []Node
	// Selection is nil if no row is selected.
	Selection *Selection
	// Byte is the offset of the selected byte.
	Byte int

	tree    decode.Tree
	visible rowSet
	// chosen is what the user has opened or closed, and favourite the node last moved to.
	chosen    map[string]bool
	favourite string
}

// NewDetail returns a detail of no row.
func NewDetail() *Detail {
	d := &Detail{chosen: map[string]bool{}}
	d.Cursor.rows = &d.visible
	return d
}

// Show turns to a row, unless it is the one on show.
func (d *Detail) Show(s *Selection, showSecrets bool) {
	old := d.Selection
	sameRow := old != nil && s != nil && old.Row == s.Row && old.Event.Level == s.Event.Level && len(old.Findings) == len(s.Findings)
	if sameRow && showSecrets == d.tree.ShowSecrets {
		return
	}
	d.Selection, d.tree.ShowSecrets, d.Nodes = s, showSecrets, d.Nodes[:0]
	if s != nil {
		d.addFindings(s.Findings)
		s.Event.Describe(&d.tree)
		d.addFields(d.tree.Fields)
	}
	d.layOut()
	d.Cursor.row = 0
	// Staying on a field lets the user watch it from row to row. A finding comes first, though.
	if i := slices.IndexFunc(d.visible, func(i int) bool { return d.Nodes[i].key() == d.favourite }); i >= 0 && (sameRow || len(s.Findings) == 0) {
		d.Cursor.row = d.visible[i]
	}
	d.followNode()
}

// addFindings explains each rule once. That of a note is there for the asking.
func (d *Detail) addFindings(findings []decode.Finding) {
	for i := range findings {
		f := &findings[i]
		d.Nodes = append(d.Nodes, Node{Finding: f, Open: f.Severity > decode.Note})
		last := !slices.ContainsFunc(findings[i+1:], func(later decode.Finding) bool { return later.ID == f.ID })
		if rule, ok := decode.LookupRule(f.ID); ok && last {
			d.Nodes = append(d.Nodes, Node{Rule: &rule, Depth: 1})
		}
	}
}

// addFields opens only the innermost layer, which is the one that the summary speaks of.
// A code stays closed, since its meaning sums up its bits.
func (d *Detail) addFields(fields []decode.Field) {
	innermost := ""
	for i := range fields {
		if f := &fields[i]; f.Depth == 0 && f.Kind == decode.Group {
			innermost = f.Name
		}
	}
	for i := range fields {
		f := &fields[i]
		d.Nodes = append(d.Nodes, Node{Field: f, Depth: f.Depth, Open: f.Depth > 0 && f.Kind != decode.Code || f.Name == innermost})
	}
	for i := range d.Nodes {
		n := &d.Nodes[i]
		n.Foldable = i+1 < len(d.Nodes) && d.Nodes[i+1].Depth > n.Depth
		if open, ok := d.chosen[n.key()]; ok {
			n.Open = open
		}
	}
}

// layOut lists the nodes that no closed one hides.
func (d *Detail) layOut() {
	d.visible = d.visible[:0]
	deepest := 0
	for i := range d.Nodes {
		if n := &d.Nodes[i]; n.Depth <= deepest {
			if d.visible, deepest = append(d.visible, i), n.Depth; n.Open {
				deepest++
			}
		}
	}
}

// Visible returns the indexes of the nodes that are shown.
func (d *Detail) Visible() []int { return d.visible }

// Bytes returns the row's bytes, masked unless secrets are shown.
func (d *Detail) Bytes() decode.Bytes {
	if d.Selection == nil {
		return decode.Bytes{}
	}
	return Revealed(d.Selection.Event.Bytes, d.tree.ShowSecrets)
}

// Revealed returns b without its mask if show is set.
func Revealed(b decode.Bytes, show bool) decode.Bytes {
	if show {
		b.Mask = nil
	}
	return b
}

// Node returns the node under the cursor, or nil.
func (d *Detail) Node() *Node {
	if i, ok := d.Cursor.Row(); ok {
		return &d.Nodes[i]
	}
	return nil
}

// Watched reports whether the cursor is on a node that the user has moved to, in this row or another.
func (d *Detail) Watched() bool {
	n := d.Node()
	return n != nil && n.Field != nil && n.key() == d.favourite
}

// Span returns the bytes of the node under the cursor.
func (d *Detail) Span() decode.Span {
	if n := d.Node(); n != nil && n.Field != nil {
		return decode.Span{Start: n.Field.Offset, End: n.Field.Offset + n.Field.Length}
	}
	return decode.Span{}
}

// Select puts the cursor on a node, if that is visible.
func (d *Detail) Select(node int) {
	if !d.visible.contains(node) {
		return
	}
	d.Cursor.Jump(node)
	d.favourite = d.Nodes[node].key()
	d.followNode()
}

// Move goes down by a number of nodes, or up if it is negative.
func (d *Detail) Move(nodes int) {
	d.Cursor.Move(nodes)
	if i, ok := d.Cursor.Row(); ok {
		d.Select(i)
	}
}

func (d *Detail) followNode() {
	d.Byte = max(min(d.Span().Start, len(d.Bytes().Data)-1), 0)
}

// Fold opens or closes the node under the cursor. Closing one that is not open goes to its parent.
func (d *Detail) Fold(open bool) {
	i, ok := d.Cursor.Row()
	if !ok {
		return
	}
	if n := &d.Nodes[i]; n.Foldable && n.Open != open {
		n.Open, d.chosen[n.key()] = open, open
		d.layOut()
	} else if !open {
		d.Select(d.parent(i))
	}
}

// FoldAll opens every node, or closes every layer.
func (d *Detail) FoldAll(open bool) {
	for i := range d.Nodes {
		if n := &d.Nodes[i]; n.Foldable && (open || n.Depth == 0) {
			n.Open, d.chosen[n.key()] = open, open
		}
	}
	i, _ := d.Cursor.Row()
	d.layOut()
	if i, ok := d.visible.seek(i, backward); ok {
		d.Select(i)
	}
}

// parent returns the index of a node's parent, or its own if it has none.
func (d *Detail) parent(i int) int {
	for before := i - 1; before >= 0; before-- {
		if d.Nodes[before].Depth < d.Nodes[i].Depth {
			return before
		}
	}
	return i
}

// SelectByte selects the byte nearest to offset, and the narrowest field that holds it.
func (d *Detail) SelectByte(offset int) {
	offset = max(min(offset, len(d.Bytes().Data)-1), 0)
	best := -1
	for i := range d.Nodes {
		if f := d.Nodes[i].Field; f != nil && f.Kind != decode.Group && f.Offset <= offset && offset < f.Offset+f.Length && d.narrower(i, best) {
			best = i
		}
	}
	if best >= 0 {
		for i := best; d.Nodes[i].Depth > 0; {
			i = d.parent(i)
			d.Nodes[i].Open = true
		}
		d.layOut()
		d.Select(best)
	}
	d.Byte = offset
}

// narrower reports whether node i says more of a byte than the earlier node best, which may be -1.
// Of two fields on the same bytes, that of an inner layer wins, and a whole byte wins over its bits.
func (d *Detail) narrower(i, best int) bool {
	if best < 0 {
		return true
	}
	f, other := d.Nodes[i].Field, d.Nodes[best].Field
	return f.Length < other.Length || f.Length == other.Length && f.Depth <= other.Depth
}
