package diff

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
)

const (
	// absent is the index of a field that a side lacks.
	absent = -1
	// unowned marks a byte that no layer of both rows has a field for.
	unowned = -1
)

// twins are the indexes of one field in the two trees.
type twins [2]int

// place is where in the tree a comparison has come to.
type place struct {
	// within is the byte string that holds the field, and path the tags of the objects around it.
	within, path string
}

// compareLayers has each byte compared in the innermost layer that both rows have there, so that
// a new status word is apdu.sw alone, and not t1.inf and ccid.abData as well.
func (j *judge) compareLayers() {
	layers := j.match(twins{absent, absent})
	for k := range j.sides {
		s := &j.sides[k]
		s.owners = slices.Grow(s.owners[:0], len(s.data))[:len(s.data)]
		for at := range s.owners {
			s.owners[at] = unowned
		}
		for _, t := range layers {
			if t[0] != absent && t[1] != absent {
				s.claim(t[k])
			}
		}
	}
	for _, t := range layers {
		j.sides[0].layer, j.sides[1].layer = t[0], t[1]
		switch {
		case t[0] != absent && t[1] != absent:
			j.compareFields(t, place{})
		case t[0] != absent:
			j.reportLoneLayer(0, t[0])
		default:
			j.reportLoneLayer(1, t[1])
		}
	}
}

// claim makes a layer the owner of the bytes of its fields, unless a later layer has them.
func (s *side) claim(layer int) {
	fields := s.tree.Fields
	for i := layer; i == layer || i < len(fields) && fields[i].Depth > 0; i++ {
		if f := &fields[i]; f.Kind != decode.Group {
			for at := f.Offset; at < f.Offset+f.Length; at++ {
				s.owners[at] = max(s.owners[at], layer)
			}
		}
	}
}

// reportLoneLayer reports the fields of a layer that only side k has, unless a layer around it answers for its bytes.
func (j *judge) reportLoneLayer(k, layer int) {
	s := &j.sides[k]
	fields := []int{layer}
	if s.tree.Fields[layer].Kind == decode.Group {
		fields = s.children(layer)
	}
	for _, i := range fields {
		span := s.span(i)
		if slices.Contains(s.owners[span.Start:span.End], unowned) && len(s.kept(span)) > 0 && s.tree.Fields[i].Name != "ccid.bSeq" {
			t := twins{absent, absent}
			t[k] = i
			j.report(t, place{})
		}
	}
}

// children returns the fields below parent that have bytes in the half being compared. The others were
// worked out from earlier traffic or from this machine's card list, or lie in another fragment.
func (s *side) children(parent int) (indexes []int) {
	for i := range s.tree.Children(parent) {
		if span := s.span(i); span.Start < span.End {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

func (s *side) span(i int) decode.Span {
	if i == absent {
		return decode.Span{}
	}
	return s.within(spanOf(&s.tree.Fields[i]))
}

// identity tells a field from its siblings, but for the order among those that share it.
type identity struct {
	name string
	tag  uint64
}

func (s *side) identity(i int) identity {
	if f := &s.tree.Fields[i]; f.Kind != decode.Group {
		return identity{name: f.Name}
	}
	return identity{s.tree.Fields[i].Name, s.tagOf(i).Number}
}

// match pairs the children of two fields. Those of two absent fields are the layers.
func (j *judge) match(parents twins) (matched []twins) {
	a, b := &j.sides[0], &j.sides[1]
	as, bs := a.children(parents[0]), b.children(parents[1])
	for ; len(as) > 0 && len(bs) > 0 && a.identity(as[0]) == b.identity(bs[0]); as, bs = as[1:], bs[1:] {
		matched = append(matched, twins{as[0], bs[0]})
	}
	waiting := map[identity][]int{}
	for _, i := range as {
		waiting[a.identity(i)] = append(waiting[a.identity(i)], len(matched))
		matched = append(matched, twins{i, absent})
	}
	for _, i := range bs {
		if places := waiting[b.identity(i)]; len(places) > 0 {
			matched[places[0]][1], waiting[b.identity(i)] = i, places[1:]
		} else {
			matched = append(matched, twins{absent, i})
		}
	}
	return matched
}

// own returns the bytes of field i that count and that no inner layer answers for, leaving out those of some children.
func (s *side) own(i int, except []int) []byte {
	s.scratch = s.scratch[:0]
	span := s.span(i)
	for at := span.Start; at < span.End; at++ {
		for len(except) > 0 && s.span(except[0]).End <= at {
			except = except[1:]
		}
		if !s.dropped[at] && s.owners[at] <= s.layer && (len(except) == 0 || at < s.span(except[0]).Start) {
			s.scratch = append(s.scratch, s.data[at])
		}
	}
	return s.scratch
}

// compareFields reports the innermost fields that differ. A number is not split into its parts.
func (j *judge) compareFields(t twins, at place) {
	a, b := &j.sides[0], &j.sides[1]
	if bytes.Equal(a.own(t[0], nil), b.own(t[1], nil)) || bytes.Equal(a.kept(a.span(t[0])), b.kept(b.span(t[1]))) {
		return
	}
	if t[0] == absent || t[1] == absent {
		j.report(t, at)
		return
	}
	field := &a.tree.Fields[t[0]]
	childrenA, childrenB := a.children(t[0]), b.children(t[1])
	if isNumber(field) && (j.excusesLength(t) || j.excusesBits(t)) {
		return
	}
	if isNumber(field) || field.Name == "tlv.value" || len(childrenA) == 0 || len(childrenB) == 0 || j.isRandom(field) {
		j.report(t, at)
		return
	}
	inner := at
	switch {
	case field.Name == "tlv":
		inner.path = a.pathTo(t[0], at.path)
	case field.Kind == decode.Octets && at.within == "":
		inner.within = field.Name
	}
	before := j.progress()
	for _, child := range j.match(t) {
		// An object's length follows from what it holds.
		if child[0] != absent && child[1] != absent && a.tree.Fields[child[0]].Name == "tlv.length" {
			j.excusesLength(child)
		} else {
			j.compareFields(child, inner)
		}
	}
	// What no child explains is their order, the coding of a length, or bytes between them.
	if j.progress() == before || field.Kind != decode.Group && !bytes.Equal(a.own(t[0], childrenA), b.own(t[1], childrenB)) {
		j.report(t, at)
	}
}

// isRandom reports whether a field is a random answer, of which only the size can differ.
func (j *judge) isRandom(field *decode.Field) bool {
	return field.Name == "apdu.response" && j.sides[0].event.Application().RandomAnswer()
}

// excusesLength reports whether two lengths differ because only one of them counts something that is ignored.
func (j *judge) excusesLength(t twins) bool {
	a, b := &j.sides[0], &j.sides[1]
	if !isLength(a.tree.Fields[t[0]].Name) || a.dropped[a.span(t[0]).Start] == b.dropped[b.span(t[1]).Start] {
		return false
	}
	j.excused++
	return true
}

// excusesBits reports whether two numbers differ only in parts that the user ignores. That is so
// if those parts differ in as many bits as the numbers do.
func (j *judge) excusesBits(t twins) bool {
	a, b := &j.sides[0], &j.sides[1]
	if len(j.options.Ignore.fields) == 0 {
		return false
	}
	old, new := a.own(t[0], nil), b.own(t[1], nil)
	if len(old) != len(new) {
		return false
	}
	differing := 0
	for i := range old {
		differing += bits.OnesCount8(old[i] ^ new[i])
	}
	var rule string
	for _, parts := range j.differingParts(t) {
		if rule = parts[0].Name; !slices.Contains(j.options.Ignore.fields, rule) {
			return false
		}
		differing -= bits.OnesCount64(parts[0].Number ^ parts[1].Number)
	}
	if differing != 0 {
		return false
	}
	j.excused++
	j.noteIgnored(rule)
	return true
}

// differingParts returns the parts of two numbers that both have, with other values.
func (j *judge) differingParts(t twins) (parts [][2]*decode.Field) {
	a, b := &j.sides[0], &j.sides[1]
	for _, child := range j.match(t) {
		if child[0] == absent || child[1] == absent {
			continue
		}
		old, new := &a.tree.Fields[child[0]], &b.tree.Fields[child[1]]
		if isPartOf(old, &a.tree.Fields[t[0]]) && old.Number != new.Number && !isSequenceBit(old.Name) {
			parts = append(parts, [2]*decode.Field{old, new})
		}
	}
	return parts
}

func isSequenceBit(name string) bool {
	return name == "t1.ns" || name == "t1.nr" || name == "gbp.ns" || name == "gbp.nr"
}
