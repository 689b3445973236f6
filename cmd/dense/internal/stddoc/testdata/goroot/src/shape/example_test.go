package shape_test

func ExampleSquare_Area() {
	println("<area>")
}
