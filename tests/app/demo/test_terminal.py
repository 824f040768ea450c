from app.demo.terminal import say, table


def test_a_table_lines_up_wide_characters_and_marks_gaps():
    assert table(["東京", "Oslo"], ["tea", "coffee"], [[1234.56, None], [-0.5, 0.0]]) == [
        "            tea  coffee",
        "  東京    1,235       –",
        "  Oslo  -0.5000       0",
    ]


def test_a_large_table_shows_the_corner_that_fits_and_says_so():
    labels = [f"{index} is a long name for a station" for index in range(200)]
    lines = table(labels, labels, [[1.0] * 200] * 200)
    assert max(map(len, lines)) <= 80
    assert lines[-1] == "  (the first 10 × 3 of 200 × 200)"


def test_labels_cannot_drive_the_terminal(capsys):
    say("red \x1b[31malert\x07\rforged")
    assert capsys.readouterr().out == "red  [31malert  forged\n"
