package pcapfile

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode"
)

// maxCensusKinds keeps the description of a capture to one line.
const maxCensusKinds = 8

// census counts packets by what they carry, in order of first appearance.
type census struct {
	kinds []tally
	// current is the index in kinds that the latest packet, of type link, was counted at.
	current int
	link    linkType
	// run counts the latest packets, which are not yet in kinds. Counting there would write to a small
	// object for every packet, on a cache line that another core may be reading.
	run int
}

type tally struct {
	name    string
	packets int
}

func (c *census) count(link linkType) {
	if link != c.link || len(c.kinds) == 0 {
		c.choose(link)
	}
	c.run++
}

func (c *census) endRun() {
	if c.run > 0 {
		c.kinds[c.current].packets += c.run
		c.run = 0
	}
}

func (c *census) choose(link linkType) {
	c.endRun()
	name := link.String()
	c.link = link
	c.current = slices.IndexFunc(c.kinds, func(t tally) bool { return t.name == name })
	if c.current >= 0 {
		return
	}
	c.current = min(len(c.kinds), maxCensusKinds)
	if len(c.kinds) == maxCensusKinds {
		name = "other"
	}
	if c.current == len(c.kinds) {
		c.kinds = append(c.kinds, tally{name: name})
	}
}

func (c *census) String() string {
	c.endRun()
	if len(c.kinds) == 0 {
		return "no packets"
	}
	var text []byte
	for i, kind := range c.kinds {
		if i > 0 {
			text = append(text, ", "...)
		}
		text = decode.AppendCount(text, kind.packets, kind.name+" packet")
	}
	return string(text)
}
