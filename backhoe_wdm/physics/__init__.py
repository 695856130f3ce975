"""What the equipment and the glass do: times, noise and reach."""
