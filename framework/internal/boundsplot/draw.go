package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
)

// Sizes are in pixels. Both axes of both panels are logarithmic.
const (
	width, height = 820, 400
	top           = 44
	panelW        = 320
	panelH        = 240
	xDecades      = 4 // from 10
	yDecades      = 6 // from 1
)

// styles tell the series apart by colour, and also without it.
var styles = []struct {
	colour, dashes string
	radius         float64
}{{"#c8401e", "none", 5}, {"#1f6fb5", "7 5", 3}, {"#2a7f4f", "2 3", 3}}

var powers = []string{"1", "10", "100", "1,000", "10⁴", "10⁵", "10⁶"}

type canvas struct{ bytes.Buffer }

func (c *canvas) text(x, y float64, attributes, s string) {
	fmt.Fprintf(c, `<text x="%.1f" y="%.1f" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(s))
}

func (c *canvas) rule(x1, y1, x2, y2 float64) {
	fmt.Fprintf(c, `<path d="M%.1f %.1fL%.1f %.1f" stroke="#ddd"/>`+"\n", x1, y1, x2, y2)
}

// line draws a line with a dot at each point, in the style of series i.
func (c *canvas) line(i int, points ...[2]float64) {
	style := styles[i]
	fmt.Fprintf(c, `<polyline fill="none" stroke-width="2" stroke="%s" stroke-dasharray="%s" points="`, style.colour, style.dashes)
	for _, p := range points {
		fmt.Fprintf(c, "%.1f,%.1f ", p[0], p[1])
	}
	c.WriteString("\"/>\n")
	for _, p := range points {
		fmt.Fprintf(c, `<circle cx="%.1f" cy="%.1f" r="%g" fill="%s"/>`+"\n", p[0], p[1], style.radius, style.colour)
	}
}

func (c *canvas) panel(left float64, title string, all []series, value func(point) float64) {
	xAt := func(log float64) float64 { return left + (log-1)*panelW/xDecades }
	yAt := func(log float64) float64 { return top + panelH - log*panelH/yDecades }
	c.text(left, top-18, `font-size="15" font-weight="bold"`, title)
	for i, label := range powers {
		log := float64(i)
		c.rule(left, yAt(log), left+panelW, yAt(log))
		c.text(left-10, yAt(log)+4, `text-anchor="end"`, label)
		if 1 <= i && i <= 1+xDecades {
			c.rule(xAt(log), top, xAt(log), top+panelH)
			c.text(xAt(log), top+panelH+20, `text-anchor="middle"`, label)
		}
	}
	c.text(left+panelW/2, top+panelH+42, `text-anchor="middle"`, "vertices on the ring")
	for i, s := range all {
		var points [][2]float64
		for _, p := range s.points {
			points = append(points, [2]float64{xAt(math.Log10(float64(p.ring))), yAt(math.Log10(value(p)))})
		}
		c.line(i, points...)
	}
}

func draw(all []series) []byte {
	var c canvas
	fmt.Fprintf(&c, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#222">`+"\n", width, height)
	c.WriteString("<title>Work for one deletion, against the size of the graph</title>\n")
	c.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	c.panel(64, "Work (visits)", all, func(p point) float64 { return float64(p.work) })
	c.panel(470, "Work for each unit of change", all, func(p point) float64 { return float64(p.work) / float64(p.change) })
	for i, s := range all {
		y := float64(top + panelH + 64 + 19*i)
		c.line(i, [2]float64{64, y}, [2]float64{104, y})
		c.text(118, y+4, `text-anchor="start"`, s.label)
	}
	c.WriteString("</svg>\n")
	return c.Bytes()
}
