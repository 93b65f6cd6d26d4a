"""The interactive page and the notebook's sliders. Panel is imported only when one of them is opened."""
