package kafka

import (
	"encoding/binary"
	"errors"
	"io"
)

const blockBytes = 128 << 10

// cursor reads from a buffer, which it refills from a stream if it has one. What it has
// handed out stays valid: a refill appends, or starts a new block.
type cursor struct {
	buf    []byte
	stream io.Reader
	// spare is the unused end of the newest block, shared by the batches of a fetch.
	spare []byte
	err   error
}

func (c *cursor) reset(buf []byte, stream io.Reader) {
	c.buf, c.stream = buf, stream
	if stream != nil {
		c.buf = c.spare[:0]
	}
}

// fill tries to make n bytes available.
func (c *cursor) fill(n int) {
	if c.stream == nil {
		return
	}
	if cap(c.buf) < n {
		c.buf = append(make([]byte, 0, max(n, blockBytes)), c.buf...)
	}
	read, err := io.ReadAtLeast(c.stream, c.buf[len(c.buf):cap(c.buf)], n-len(c.buf))
	c.buf = c.buf[:len(c.buf)+read]
	c.spare = c.buf[len(c.buf):]
	if err != nil {
		c.stream = nil
		if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			c.err = err
		}
	}
}

func (c *cursor) take(n int) []byte {
	if n == 0 {
		return []byte{} // Empty is not null.
	}
	if len(c.buf) < n {
		if c.fill(n); len(c.buf) < n {
			c.fail()
			return nil
		}
	}
	data := c.buf[:n:n]
	c.buf = c.buf[n:]
	return data
}

func (c *cursor) skip(n int) {
	for ; n > 0 && c.err == nil; n -= blockBytes {
		c.take(min(n, blockBytes))
	}
}

func (c *cursor) varint() int64 {
	if len(c.buf) < binary.MaxVarintLen64 {
		c.fill(binary.MaxVarintLen64)
	}
	value, size := binary.Varint(c.buf)
	if size <= 0 {
		c.fail()
		return 0
	}
	c.buf = c.buf[size:]
	return value
}

func (c *cursor) fail() {
	if c.err == nil {
		c.err = io.ErrUnexpectedEOF
	}
}
