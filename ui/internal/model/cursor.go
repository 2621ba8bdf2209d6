package model

import (
	"math"
	"slices"
)

// The steps of a search through rows.
const forward, backward = 1, -1

// sequence is the rows that a list shows.
type sequence interface {
	// seek returns the first row shown from row on, going by step.
	seek(row, step int) (int, bool)
}

// Cursor is the selected row of a list and its line on the screen. The rows around it follow
// from those two, so the place is kept whatever is added, dropped, folded or filtered.
type Cursor struct {
	// Following keeps the cursor on the newest row.
	Following bool

	rows      sequence
	row, line int
	window    []int
}

// Row returns the selected row, or the nearest if that is not shown. It returns false if none is.
func (c *Cursor) Row() (int, bool) {
	if !c.Following {
		if row, ok := c.rows.seek(c.row, forward); ok {
			return row, true
		}
	}
	return c.rows.seek(math.MaxInt, backward)
}

// Move goes down by a number of lines, or up if it is negative. Going past the end starts following.
func (c *Cursor) Move(lines int) { c.line += c.travel(lines) }

// Scroll moves the rows under the cursor, which stays on its line while it can.
func (c *Cursor) Scroll(lines int) { c.travel(lines) }

// Page returns the number of lines last shown.
func (c *Cursor) Page() int { return max(len(c.window), 1) }

func (c *Cursor) travel(lines int) (moved int) {
	row, ok := c.Row()
	if !ok {
		return 0
	}
	step := min(max(lines, backward), forward)
	for ; moved != lines; moved += step {
		next, ok := c.rows.seek(row+step, step)
		if !ok {
			break
		}
		row = next
	}
	c.row, c.Following = row, moved < lines
	return moved
}

// Edge goes to the newest row and follows it if step is positive, and otherwise to the oldest.
func (c *Cursor) Edge(step int) { c.row, c.Following = 0, step > 0 }

// Jump selects a row. The list scrolls only if the row is out of view, and then centres it.
func (c *Cursor) Jump(row int) {
	if c.line = slices.Index(c.window, row); c.line < 0 {
		c.line = len(c.window) / 2
	}
	c.row, c.Following = row, false
}

// Click selects the row that was last shown on a line.
func (c *Cursor) Click(line int) {
	if line >= 0 && line < len(c.window) {
		c.Jump(c.window[line])
	}
}

// Window returns the rows to show on a number of lines. It is valid until the next call.
func (c *Cursor) Window(height int) []int {
	c.window = c.window[:0]
	row, ok := c.Row()
	if !ok || height <= 0 {
		return nil
	}
	// Keep some rows in view beyond the cursor.
	margin := min(height/4, 3)
	c.line = min(max(c.line, margin), height-1-margin)
	after := c.collect(nil, row, forward, height-1-c.line)
	c.window = c.collect(c.window, row, backward, height-1-len(after))
	slices.Reverse(c.window)
	c.line = len(c.window)
	c.window = append(c.window, row)
	c.window = c.collect(c.window, row, forward, height-len(c.window))
	return c.window
}

// collect appends up to count rows that lie beyond row.
func (c *Cursor) collect(dst []int, row, step, count int) []int {
	for ok := true; count > 0; count-- {
		if row, ok = c.rows.seek(row+step, step); !ok {
			break
		}
		dst = append(dst, row)
	}
	return dst
}
