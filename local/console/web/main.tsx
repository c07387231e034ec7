import { render } from 'preact';
import { App } from './app.tsx';
import './styles/base.css';
import './styles/picture.css';
import './styles/panels.css';

render(<App />, document.body);
