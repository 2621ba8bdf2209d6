package msg

import "github.com/ccidscope/ccidscope/decode"

// Command is the latest command of a conversation.
type Command struct {
	Mark
	// Open is set while it awaits its answer.
	Open bool
	// Bytes is a copy of as much of the command as is needed to read its answer.
	Bytes decode.Bytes
}

// Start makes e the open command, and keeps a copy of kept.
func (c *Command) Start(e *Event, kept decode.Bytes) {
	c.Mark = e.Mark
	c.Open = true
	c.Bytes.Data = append(c.Bytes.Data[:0], kept.Data...)
	c.Bytes.Mask = kept.Mask
}

// Pair makes e the answer, or an interim answer, to the command.
func (c *Command) Pair(e *Event) {
	e.Answers(&c.Mark)
	e.Request = c.Bytes.Data
}
